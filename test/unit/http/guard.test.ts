import type { FastifyRequest } from 'fastify';
import { describe, expect, it, onTestFinished } from 'vitest';
import { z } from 'zod';
import { DaemonClient } from '../../../src/cli/remote/daemon-client.ts';
import { refusalLog, REFUSALS_LOGGED_PER_MINUTE } from '../../../src/http/guard/audit.ts';
import { guardOptions, tlsOptions } from '../../../src/http/guard/options.ts';
import { InvalidInput } from '../../../src/lib/errors.ts';
import { makeCertificates } from '../../support/certificates.ts';
import { keptLog } from '../../support/kept-log.ts';
import { basic, CONFIG, LOGINS, READER, startGuarded, WRITER } from './guarded-api.ts';

const CHANGE = '{"set-properties": {"note": "s3cret"}}';
const RELOAD = '/solr/admin/collections?action=RELOAD&name=books';
const WALT = basic('walt:w:pässword');
const BROWSER = { 'user-agent': 'Mozilla/5.0 (X11; Linux x86_64) Firefox/140.0', 'accept-language': 'en' };

describe('credentials', () => {
  it('let a reader read and a writer do both', async () => {
    const { send } = await startGuarded(LOGINS);
    const cases: [Record<string, string>, number, number][] = [
      [{}, 401, 401],
      [{ authorization: 'Bearer w-toke' }, 401, 401],
      [{ authorization: 'Bearer' }, 401, 401],
      [basic('w-token'), 401, 401],
      [basic('walt:r-pass'), 401, 401],
      [READER, 200, 403],
      [basic('rita:r-pass'), 200, 403],
      [{ authorization: 'bearer w-token' }, 200, 200],
      [WALT, 200, 200],
    ];
    for (const [headers, ...statuses] of cases)
      expect([(await send(CONFIG, headers)).status, (await send(CONFIG, headers, CHANGE)).status]).toEqual(statuses);
    for (const path of ['diagnostics', 'suggestions'])
      expect((await send(`${CONFIG}/${path}`, READER, '{"cluster-policy": []}')).status).toBe(200);
  });

  it('are needed for every route but the probes, whoami, the webhook that has its own token, and the dashboard’s files, even when only a writer is set', async () => {
    const { send } = await startGuarded({ writeToken: 'w-token' });
    const { paths } = (await send('/api/openapi.json', WRITER)).json();
    const open: string[] = [];
    for (const path of [...Object.keys(paths), '/nowhere'])
      if ((await send(path, {}, paths[path]?.get ? undefined : '')).status !== 401) open.push(path);
    expect(open.sort()).toEqual([
      '/',
      '/api/evictions/{token}',
      '/api/whoami',
      '/app.css',
      '/app.js',
      '/health/live',
      '/health/ready',
    ]);
    expect((await send('/health/ready')).json()).toEqual({ ready: false });
    expect((await send('/health/ready', WRITER)).text).toContain('zk1');
  });

  it('judge a Collections API call by its action, wherever that stands', async () => {
    const { send, forwarded } = await startGuarded(LOGINS);
    expect((await send(RELOAD, READER)).status).toBe(403);
    expect((await send('/solr/admin/collections', READER, 'action=RELOAD')).status).toBe(403);
    expect((await send('/solr/admin/collections', READER, 'action=LIST')).status).toBe(200);
    expect(forwarded).toEqual(['action=LIST']);
  });

  it("are asked for without raising a browser's log-in box for a script", async () => {
    const { send } = await startGuarded(LOGINS);
    expect(String((await send(CONFIG)).headers['www-authenticate'])).toMatch(/Bearer .*Basic /);
    const scripted = await send(CONFIG, { 'x-requested-with': 'XMLHttpRequest' });
    expect(scripted.headers['www-authenticate']).toBe('Bearer realm="solr-autoscaler"');
    expect(scripted.headers).toMatchObject({ 'x-content-type-options': 'nosniff', 'x-frame-options': 'DENY' });
    const stranger = (await send('/api/whoami')).json();
    expect(stranger).toMatchObject({ loginRequired: true, schemes: ['bearer', 'basic'], access: 'none' });
    expect((await send('/api/whoami', WALT)).json()).toMatchObject({ access: 'write', caller: 'walt at 127.0.0.1' });
  });

  it('must be set, or waived, beyond loopback', () => {
    for (const host of ['127.0.0.1', '127.1.2.3', '::1', 'localhost']) expect(guardOptions({ host })).toBeDefined();
    for (const host of ['0.0.0.0', '::', '10.0.0.1', '127.example.com'])
      expect(() => guardOptions({ host })).toThrow(InvalidInput);
    expect(guardOptions({ host: '::', allowUnauthenticated: true }).credentials).toEqual([]);
    expect(guardOptions({ host: '::', readToken: 'r' }).credentials).toHaveLength(1);
    expect(() => guardOptions({ readToken: 'a', writeToken: 'a' })).toThrow('every reader could write');
    expect(() => guardOptions({ allowedHosts: ['https://a'] })).toThrow('not a name');
  });
});

describe('a web page', () => {
  it.each([[{}], [LOGINS]])('of another origin changes nothing', async (settings) => {
    const { send, forwarded, lines } = await startGuarded(settings);
    const foreign: Record<string, string>[] = [
      { 'sec-fetch-site': 'cross-site' },
      { 'sec-fetch-site': 'same-site' },
      { 'sec-fetch-site': 'none' },
      { origin: 'http://127.0.0.1:1' },
      { origin: 'null' },
      { 'x-requested-with': 'com.example.app' },
      {},
    ];
    for (const nodeOrders of foreign) {
      const headers = { ...BROWSER, ...WALT, ...nodeOrders };
      expect((await send(RELOAD, headers)).status).toBe(403);
      expect((await send(CONFIG, headers, CHANGE)).status).toBe(403);
    }
    expect(forwarded).toEqual([]);
    expect(lines.join()).not.toContain('note');
    expect((await send(CONFIG, { ...BROWSER, ...WALT })).status).toBe(200);
  });

  it('of ours, and any other client, still can', async () => {
    const { send, url } = await startGuarded();
    const clients: Record<string, string>[] = [
      { ...BROWSER, 'sec-fetch-site': 'same-origin' },
      { ...BROWSER, origin: url },
      { ...BROWSER, 'x-requested-with': 'XMLHttpRequest' },
      { 'user-agent': 'curl/8.5.0' },
      { 'user-agent': 'Solr[org.apache.solr.client.solrj.impl.HttpSolrClient] 1.0' },
      { 'user-agent': 'Mozilla/5.0 (Windows NT 10.0) PowerShell/7.4.0' },
    ];
    for (const headers of clients) expect((await send(RELOAD, headers)).status).toBe(200);
    expect((await fetch(url + RELOAD)).status).toBe(200);
  });

  it('gains nothing by DNS rebinding', async () => {
    const { app } = await startGuarded({ allowedHosts: ['Autoscaler', '*.solr.test'] });
    const status = async (host: string, url = CONFIG) => (await app.inject({ url, headers: { host } })).statusCode;
    for (const host of ['localhost:8990', '[::1]:8990', '10.1.2.3', 'autoscaler:80', 'a.solr.test.'])
      expect(await status(host), host).toBe(200);
    for (const host of ['other.test', 'localhost.other.test', '127.0.0.1.other.test', 'xsolr.test', 'a@localhost'])
      expect(await status(host), host).toBe(403);
    expect(await status('other.test', '/health/live')).toBe(200);
  });
});

describe('the log', () => {
  it('tells who changed what, and no secret', async () => {
    const { send, lines } = await startGuarded(LOGINS);
    await send(CONFIG, WALT, CHANGE);
    await send(`${RELOAD}&property.password=s3cret`, WRITER);
    await send(CONFIG, READER);
    await send('/api/whoami', basic('s3cret:s3cret'));
    expect(lines.filter((line) => / sent |Refused/.test(line))).toEqual([
      'info walt at 127.0.0.1 sent POST /api/cluster/autoscaling set-properties: answered 200',
      'info the write token at 127.0.0.1 sent GET /solr/admin/collections action=RELOAD: answered 200',
      'warn Refused GET /api/whoami from 127.0.0.1: wrong credentials',
    ]);
    expect(lines.join()).not.toContain('s3cret');
  });

  it('only counts a flood of refusals', () => {
    const log = keptLog();
    let now = 0;
    const refuse = refusalLog(log, () => now);
    const request = { method: 'GET', ip: '::1', routeOptions: {} } as FastifyRequest;
    for (let count = 0; count < REFUSALS_LOGGED_PER_MINUTE + 7; count++) refuse(request, 'wrong');
    expect(log.lines).toHaveLength(REFUSALS_LOGGED_PER_MINUTE);
    now = 60_000;
    refuse(request, 'wrong');
    expect(log.lines.at(-2)).toMatch(/not logged: 7$/);
  });
});

describe('the command line', () => {
  it('logs in over TLS with a private authority, and says what is missing', async () => {
    const { caFile, server, client, remove } = makeCertificates();
    onTestFinished(remove);
    expect(() => tlsOptions({ tlsCertFile: server.certFile, tlsKeyFile: client.keyFile })).toThrow('are not a PEM');
    const { url } = await startGuarded({ ...LOGINS, tlsCertFile: server.certFile, tlsKeyFile: server.keyFile });
    const post = (env: object) =>
      new DaemonClient(url, { AUTOSCALER_CA_FILE: caFile, ...env }).post(CONFIG, CHANGE, z.object({}));
    await expect(post({ AUTOSCALER_TOKEN: 'w-token' })).resolves.toMatchObject({ result: 'success' });
    await expect(post({ AUTOSCALER_USERNAME: 'walt', AUTOSCALER_PASSWORD: 'w:pässword' })).resolves.toMatchObject({
      result: 'success',
    });
    await expect(post({})).rejects.toThrow('needs credentials. Set AUTOSCALER_TOKEN');
    await expect(post({ AUTOSCALER_TOKEN: 'x' })).rejects.toThrow('refuses the credentials in AUTOSCALER_TOKEN');
    await expect(post({ AUTOSCALER_TOKEN: 'r-token' })).rejects.toThrow('may only read');
    await expect(post({ AUTOSCALER_CA_FILE: '' })).rejects.toThrow('is not trusted');
    const writer = new DaemonClient(url, { AUTOSCALER_CA_FILE: caFile, AUTOSCALER_TOKEN: 'w-token' });
    await expect(writer.delete(CONFIG, z.object({}))).rejects.toThrow('not DELETE');
  });
});
