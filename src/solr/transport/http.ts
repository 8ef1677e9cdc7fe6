import { Agent } from 'undici';
import { parseNodeName } from '../../cluster/node-name.ts';
import { urlSchemeOf, type UrlScheme } from '../../cluster/url-scheme.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Log } from '../../ports/runtime.ts';
import { AccessWatch, type AccessOutcome } from './access-watch.ts';
import type { SolrCredentials } from './credentials.ts';
import { explainStatus } from './denial.ts';
import { formOf, type SolrRequest } from './form.ts';
import { NoAnswer } from './no-answer.ts';
import type { WholeReply } from './reply.ts';

const CONNECT_TIMEOUT_MS = 5000;
const RECHECK_MS = 3000;
const FORM = 'application/x-www-form-urlencoded; charset=UTF-8';
const LARGEST_REPLY_BYTES = 64 * 2 ** 20;

export interface SolrHttpOptions {
  /** Overrides what the cluster says about itself. */
  readonly urlScheme?: UrlScheme;
  /** The longest that one request may take, from connecting to the last byte of the reply. */
  readonly requestTimeoutMs: number;
  readonly picture: () => Picture;
  readonly credentials?: SolrCredentials;
  /** Hears once of each cause for which Solr turns requests down. */
  readonly log?: Log;
  /** The pause between checks of a refusal. */
  readonly recheckMs?: number;
}

export interface RequestLimits {
  /** Shortens the request timeout. */
  readonly timeoutMs?: number;
  /** Replaces the request timeout, for a call that Solr answers only when its work is done. */
  readonly longTimeoutMs?: number;
  readonly signal?: AbortSignal;
}

/** The one place that makes requests to Solr nodes. It follows no redirect. */
export class SolrHttp {
  readonly #options: SolrHttpOptions;
  /** How we connect. */
  readonly #agent: Agent;
  readonly #access: AccessWatch;
  /** The nodes whose last request got a reply. */
  readonly #answering = new Set<string>();
  #lastKnownScheme: UrlScheme = 'http';

  constructor(options: SolrHttpOptions) {
    this.#options = options;
    this.#agent = new Agent({
      connect: { timeout: Math.min(CONNECT_TIMEOUT_MS, options.requestTimeoutMs), ...options.credentials?.tls },
      maxResponseSize: LARGEST_REPLY_BYTES,
      // Each request has a deadline of its own.
      headersTimeout: 0,
      bodyTimeout: 0,
    });
    const { picture, log, recheckMs = RECHECK_MS } = options;
    this.#access = new AccessWatch({ picture, log, recheckMs, ask: (node, request) => this.#tryAccess(node, request) });
  }

  /** Posts the parameters as a form, which has no length limit. Rejects with `NoAnswer` unless a whole reply came. */
  async post(node: string, request: SolrRequest, limits: RequestLimits = {}): Promise<WholeReply> {
    const sent = this.#send(node, request, limits);
    const verdict = await this.#verdictOn(sent, node, request);
    if (verdict === 'accepted') this.#access.noteAccepted(node, request);
    else if (verdict !== 'unknown') this.#access.noteDenied(verdict, request);
    return sent;
  }

  /** Why Solr as a whole turns the daemon away, for as long as it does. */
  refusal(): string | undefined {
    return this.#access.refusal();
  }

  /** Ends every request under way. */
  close(): Promise<void> {
    this.#access.stop();
    return this.#agent.destroy();
  }

  #tryAccess(node: string, request: SolrRequest): Promise<AccessOutcome> {
    return this.#verdictOn(this.#send(node, request, { timeoutMs: CONNECT_TIMEOUT_MS }), node, request);
  }

  async #verdictOn(sent: Promise<WholeReply>, node: string, request: SolrRequest): Promise<AccessOutcome> {
    try {
      const { status } = await sent;
      const words = explainStatus(status, request, this.#options.credentials?.login);
      if (words !== undefined) return { node, words };
      // A node that is starting or stopping answers these before it looks at the login.
      return status === 404 || status >= 500 ? 'unknown' : 'accepted';
    } catch (error) {
      return error instanceof NoAnswer && error.tlsFailure ? { node, words: error.tlsFailure } : 'unknown';
    }
  }

  async #send(node: string, request: SolrRequest, limits: RequestLimits): Promise<WholeReply> {
    const timeoutMs = Math.min(limits.timeoutMs ?? Infinity, limits.longTimeoutMs ?? this.#options.requestTimeoutMs);
    const giveUp = new AbortController();
    const cancel = () => giveUp.abort(new Error('the request was cancelled'));
    const timer = setTimeout(() => giveUp.abort(new Error(`timed out after ${timeoutMs} ms`)), timeoutMs);
    limits.signal?.addEventListener('abort', cancel);
    try {
      limits.signal?.throwIfAborted();
      // undici heeds a signal only once it has connected, so the deadline is raced as well.
      return await new Promise<WholeReply>((resolve, reject) => {
        giveUp.signal.addEventListener('abort', () => reject(giveUp.signal.reason as Error));
        this.#exchange(node, request, giveUp.signal).then(resolve, reject);
      });
    } catch (error) {
      const wasAnswering = this.#answering.delete(node);
      throw new NoAnswer(node, error, !wasAnswering && this.#scheme() === 'https');
    } finally {
      clearTimeout(timer);
      limits.signal?.removeEventListener('abort', cancel);
    }
  }

  async #exchange(node: string, request: SolrRequest, signal: AbortSignal): Promise<WholeReply> {
    const { path, params, moreParams = '', body } = request;
    const form = formOf({ wt: 'json', ...params }) + moreParams;
    const address = parseNodeName(node);
    if (!address) throw new Error('its name is not of the form host:port_context');
    const segments = [...address.context.split('/').filter((segment) => segment !== ''), ...path];
    const login = this.#options.credentials?.login;
    const secret = login?.secret();
    const response = await this.#agent.request({
      origin: `${this.#scheme()}://${address.host}:${address.port}`,
      path: `/${segments.map(encodeURIComponent).join('/')}${body ? `?${form}` : ''}`,
      method: 'POST',
      headers: { 'content-type': body?.contentType ?? FORM, authorization: login && `${login.scheme} ${secret}` },
      body: body?.bytes ?? form,
      signal,
    });
    this.#answering.add(node);
    let bytes = Buffer.from(await response.body.arrayBuffer());
    // An error page may quote the header, and its words go on to the log, the history and callers.
    if (secret && response.statusCode >= 400 && bytes.includes(secret))
      bytes = Buffer.from(bytes.toString().replaceAll(secret, '[hidden]'));
    const contentType = [response.headers['content-type']].flat()[0];
    return { node, status: response.statusCode, text: new TextDecoder().decode(bytes), bytes, contentType };
  }

  #scheme(): UrlScheme {
    if (this.#options.urlScheme) return this.#options.urlScheme;
    const picture = this.#options.picture();
    if (picture.ready) this.#lastKnownScheme = urlSchemeOf(picture.cluster);
    return this.#lastKnownScheme;
  }
}
