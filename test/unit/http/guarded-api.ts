import { request } from 'undici';
import { guardOptions, tlsOptions } from '../../../src/http/guard/options.ts';
import type { Params } from '../../../src/requests/job.ts';
import type { Settings } from '../../../src/settings/schema.ts';
import { startApi } from '../../support/api.ts';

export const CONFIG = '/api/cluster/autoscaling';
export const LOGINS = {
  readToken: 'r-token',
  writeToken: 'w-token',
  readUsername: 'rita',
  readPassword: 'r-pass',
  writeUsername: 'walt',
  writePassword: 'w:pässword',
};
export const READER = { authorization: 'Bearer r-token' };
export const WRITER = { authorization: 'Bearer w-token' };
export const basic = (login: string) => ({ authorization: `Basic ${Buffer.from(login).toString('base64')}` });

/** The whole API on loopback, over a Solr that only notes what it is sent. */
export async function startGuarded(settings: Partial<Settings> = {}) {
  const forwarded: string[] = [];
  const forward = (params: Params) => {
    forwarded.push(new URLSearchParams(params as [string, string][]).toString());
    return Promise.resolve({ status: 200, contentType: 'application/json', body: Buffer.from('{}') });
  };
  const api = startApi(undefined, {}, ({ collections }) => ({
    collections: { ...collections, solr: { ...collections.solr, forward } },
    readiness: () => ({ ready: false, reason: 'zk1:2181 is away' }),
    guard: guardOptions(settings),
    https: tlsOptions(settings),
  }));
  const url = await api.listen();
  async function send(path: string, headers: Record<string, string> = {}, body?: string) {
    const response = await request(url + path, { method: body === undefined ? 'GET' : 'POST', headers, body });
    const text = await response.body.text();
    return { status: response.statusCode, headers: response.headers, text, json: () => JSON.parse(text) };
  }
  return { ...api, url, forwarded, send };
}
