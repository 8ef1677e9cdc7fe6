import { STATUS_CODES } from 'node:http';
import { Agent, request } from 'undici';
import type { z } from 'zod';
import { InvalidInput, messageOf } from '../../lib/errors.ts';
import { parseJson } from '../../lib/json.ts';
import { failureResponse } from '../../responses/solr-style.ts';
import { authoritiesFrom, LOGIN_ADVICE, loginFrom, type Login } from './daemon-login.ts';

const TIMEOUT_MS = 60_000;

type Method = 'GET' | 'POST' | 'DELETE';

/** The daemon turns the caller away, so asking again is of no use. */
export class Denied extends Error {}

/** The API of a running daemon. A 400 is thrown as `InvalidInput`, a 401 or 403 as `Denied`. */
export class DaemonClient {
  /** Without a trailing slash, and without credentials, so that messages can show it. */
  readonly url: string;
  readonly #login: Login | undefined;
  readonly #dispatcher: Agent | undefined;

  constructor(url: string, env: NodeJS.ProcessEnv = process.env) {
    const parsed = URL.parse(url.includes('://') ? url : `http://${url}`);
    if (url.includes('@')) throw new InvalidInput('--url cannot hold a user or a password.', LOGIN_ADVICE);
    if (!parsed || !/^https?:$/.test(parsed.protocol)) throw new InvalidInput(`--url: '${url}' is not an HTTP URL.`);
    this.url = parsed.origin + parsed.pathname.replace(/\/+$/, '');
    this.#login = loginFrom(env);
    const ca = authoritiesFrom(env);
    this.#dispatcher = ca === undefined ? undefined : new Agent({ connect: { ca } });
  }

  get<Reply>(path: string, reply: z.ZodType<Reply>): Promise<Reply> {
    return this.#call('GET', path, reply);
  }

  post<Reply>(path: string, body: string, reply: z.ZodType<Reply>): Promise<Reply> {
    return this.#call('POST', path, reply, body);
  }

  delete<Reply>(path: string, reply: z.ZodType<Reply>): Promise<Reply> {
    return this.#call('DELETE', path, reply);
  }

  async #call<Reply>(method: Method, path: string, schema: z.ZodType<Reply>, body?: string): Promise<Reply> {
    const { status, text } = await this.#send(method, path, body).catch((error: unknown) => {
      const cause = messageOf(error instanceof AggregateError ? error.errors[0] : error);
      if (/certificate/i.test(cause))
        throw new Error(
          `The certificate of ${this.url} is not trusted (${cause}). Check --url and AUTOSCALER_CA_FILE.`,
        );
      throw new Error(`No answer from the daemon at ${this.url} (${cause}). Start it, or give its --url.`);
    });
    const json = parseJson(text);
    // As it came, so that `--json` keeps what a newer daemon has added.
    if (status === 200 && schema.safeParse(json).success) return json as Reply;
    const refusal = failureResponse.safeParse(json).data?.error;
    if (!refusal) {
      throw new Error(
        `${this.url} does not answer like solr-autoscaler (${status} ${STATUS_CODES[status]}). Check --url.`,
      );
    }
    if (status === 401) {
      const cause = this.#login
        ? `refuses the credentials in ${this.#login.source}.`
        : `needs credentials. ${LOGIN_ADVICE}`;
      throw new Denied(`The daemon at ${this.url} ${cause}`);
    }
    const messages = [refusal.msg, ...(refusal.details ?? []).flatMap(({ errorMessages }) => errorMessages)];
    if (status === 403 && this.#login) messages.push(`The credentials came from ${this.#login.source}.`);
    if (status === 400) throw new InvalidInput(messages);
    throw new (status === 403 ? Denied : Error)(`${this.url} answered ${status}: ${messages.join(' ')}`);
  }

  async #send(method: Method, path: string, body: string | undefined): Promise<{ status: number; text: string }> {
    const response = await request(this.url + path, {
      method,
      dispatcher: this.#dispatcher,
      headers: { 'content-type': 'application/json', authorization: this.#login?.authorization },
      body,
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    return { status: response.statusCode, text: await response.body.text() };
  }
}
