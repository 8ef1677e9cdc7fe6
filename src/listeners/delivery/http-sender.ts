import { isIP, type LookupFunction } from 'node:net';
import { unescape } from 'node:querystring';
import { setTimeout as sleep } from 'node:timers/promises';
import { Agent, request } from 'undici';
import { WebhookRefused, type Webhook } from '../listener.ts';
import { HostRules, type Resolver } from './host-rules.ts';
import type { WebhookSender } from './webhook-queues.ts';

const MOST_REDIRECTS = 5;
const REDIRECTS = [301, 302, 303, 307, 308];
const CLOSING_GRACE_MS = 2000;

export interface HttpWebhookSenderOptions {
  readonly allowedHosts?: readonly string[];
  readonly resolve?: Resolver;
}

/** Posts webhooks over HTTP. */
export class HttpWebhookSender implements WebhookSender {
  private readonly rules: HostRules;
  private readonly agent: Agent;

  constructor({ allowedHosts = [], resolve }: HttpWebhookSenderOptions = {}) {
    this.rules = new HostRules(allowedHosts, resolve);
    // Each webhook's own timeout covers all of an attempt.
    this.agent = new Agent({ headersTimeout: 0, bodyTimeout: 0, connect: { lookup: checkedLookup(this.rules) } });
  }

  async post(webhook: Webhook): Promise<number> {
    const signal = AbortSignal.timeout(webhook.timeoutMs);
    try {
      return await this.follow(webhook, signal);
    } catch (error) {
      throw signal.aborted ? new Error(`no answer in ${webhook.timeoutMs} ms`) : error;
    }
  }

  /** Gives the requests under way a moment to end. */
  async close(): Promise<void> {
    await Promise.race([this.agent.close(), sleep(CLOSING_GRACE_MS, undefined, { ref: false })]);
    await this.agent.destroy();
  }

  private async follow(webhook: Webhook, signal: AbortSignal): Promise<number> {
    const first = await this.destination(webhook.url);
    let url = first;
    let method: 'POST' | 'GET' = 'POST';
    for (let redirects = 0; ; redirects++) {
      // Headers carry secrets, which are meant for the host that the operator named.
      const headers =
        url.origin === first.origin
          ? withLogin(webhook.headers, first)
          : webhook.headers.filter(([name]) => /^content-type$/i.test(name));
      const body = method === 'POST' ? webhook.body : null;
      const response = await request(url, { dispatcher: this.agent, method, headers: headers.flat(), body, signal });
      await response.body.dump();
      const { location } = response.headers;
      const follows = webhook.followRedirects && REDIRECTS.includes(response.statusCode) && redirects < MOST_REDIRECTS;
      if (!follows || typeof location !== 'string') return response.statusCode;
      if (response.statusCode === 303) method = 'GET';
      url = await this.destination(location, url);
    }
  }

  /** Every URL that is contacted, a redirect's too, passes here first. A name is checked later, as it is looked up. */
  private async destination(address: string, base?: URL): Promise<URL> {
    if (!URL.canParse(address, base?.href)) throw new WebhookRefused('its address is not a URL');
    const url = new URL(address, base);
    if (url.protocol !== 'http:' && url.protocol !== 'https:')
      throw new WebhookRefused(`${url.protocol} is not http or https`);
    if (url.hostname.startsWith('[') || isIP(url.hostname)) await this.rules.addressesOf(url.hostname);
    return url;
  }
}

/** The socket connects to the very addresses that were checked, so a name cannot change its answer in between. */
function checkedLookup(rules: HostRules): LookupFunction {
  return (name, { all }, done) => {
    rules.addressesOf(name).then(
      (addresses) => {
        const found = addresses.map((address) => ({ address, family: isIP(address) }));
        if (all) done(null, found);
        else done(null, found[0]?.address ?? '', found[0]?.family);
      },
      (error: Error) => done(error, ''),
    );
  };
}

function withLogin(headers: Webhook['headers'], { username, password }: URL): Webhook['headers'] {
  if (username + password === '' || headers.some(([name]) => /^authorization$/i.test(name))) return headers;
  return [
    ...headers,
    ['Authorization', `Basic ${Buffer.from(unescape(`${username}:${password}`)).toString('base64')}`],
  ];
}
