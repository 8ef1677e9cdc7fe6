import { describe, expect, it, vi } from 'vitest';
import type { AppParts } from '../../../src/http/app.ts';
import { MAX_BODY_BYTES } from '../../../src/http/body.ts';
import { startApi } from '../../support/api.ts';

const API = '/api/cluster/autoscaling';
const SET_TRIGGER = '{"set-trigger": {"name": "größe", "event": "nodeAdded"}}';

function startApp(parts: Partial<AppParts> = {}) {
  const setup = startApi(undefined, {}, () => parts);
  const { app } = setup;
  const post = (payload: string | Buffer, headers = {}, url = API) =>
    app.inject({ method: 'POST', url, payload, headers });
  return { ...setup, post };
}

describe('the configuration API', () => {
  it.each([API, `${API}/`, '/solr/admin/autoscaling', '/solr/admin/autoscaling/?wt=json'])(
    'reads and writes at %s',
    async (url) => {
      const { app, post } = startApp();
      expect((await post(SET_TRIGGER, {}, url)).json()).toEqual({
        responseHeader: { status: 0, QTime: expect.any(Number) },
        result: 'success',
        WARNING: 'This response format is experimental.  It is likely to change in the future.',
      });
      const config = (await app.inject(url)).json();
      expect(Object.keys(config)).toEqual(['responseHeader', 'triggers', 'listeners', 'properties', 'WARNING']);
      expect(Object.keys(config.triggers)).toEqual(['.auto_add_replicas', '.scheduled_maintenance', 'größe']);
    },
  );

  it.each([
    ['application/json', Buffer.from(`\uFEFF${SET_TRIGGER}`)],
    ['application/x-www-form-urlencoded', Buffer.from(SET_TRIGGER)],
    ['text/plain; charset="ISO-8859-1"', Buffer.from(SET_TRIGGER, 'latin1')],
    ['application/json; charset=utf-8', Buffer.from(SET_TRIGGER, 'utf16le')],
    ['json;;=', Buffer.from(SET_TRIGGER)],
    ['', Buffer.from(SET_TRIGGER)],
  ])('takes a body sent as %j', async (type, body) => {
    const { post, trigger } = startApp();
    expect((await post(body, { 'content-type': type })).statusCode).toBe(200);
    expect(trigger('größe')).toBeDefined();
  });

  it('repeats changed for each command, indents, and can omit the header', async () => {
    const { body } = await startApp().post(
      'suspend-trigger: [{name: "#EACH"}, {name: "#EACH"}]',
      {},
      `${API}?omitHeader=true`,
    );
    expect(body).toContain(
      '{\n  "changed": [\n    ".auto_add_replicas",\n    ".scheduled_maintenance"\n  ],\n  "changed": [],\n  "result": "success"',
    );
  });

  it('reports warnings, and a lost race', async () => {
    const { post, store } = startApp();
    await post(SET_TRIGGER);
    vi.spyOn(store, 'compareAndSet').mockResolvedValueOnce(false);
    expect((await post('set-properties: {triggerCorePoolSize: 2}')).json()).toMatchObject({
      retry: 'initialVersion=0',
      warnings: [expect.stringContaining('no effect')],
    });
  });

  it("answers a failed command in Solr's shape", async () => {
    const response = await startApp().post('{"remove-trigger": {"name": "ghost"}}');
    const exception = 'org.apache.solr.api.ApiBag$ExceptionWithErrObject';
    expect(response.statusCode).toBe(400);
    expect(response.json()).toMatchObject({
      responseHeader: { status: 400 },
      result: 'failure',
      error: {
        metadata: ['error-class', exception, 'root-error-class', exception],
        details: [{ 'remove-trigger': { name: 'ghost' }, errorMessages: ['No trigger exists with name: ghost'] }],
        msg: 'Error in command payload',
        code: 400,
      },
    });
  });

  it.each([
    ['no body', '', 400, 'No commands specified for autoscaling'],
    ['curly quotes', '{\n“a”: 1}', 400, 'line 2, column 1: “ is a curly quote'],
    ['invalid bytes', Buffer.from(SET_TRIGGER, 'latin1'), 400, 'not valid UTF-8'],
    ['too many commands', 'a: 1,'.repeat(1001), 400, 'may hold 1000 commands'],
    ['too many values', `set-properties: {a: [${'1,'.repeat(20_000)}]}`, 400, 'may hold 20000 values'],
    ['too large a document', `set-properties: {a: ${'x'.repeat(950_000)}}`, 413, 'Nothing was changed'],
    ['too large a body', ' '.repeat(MAX_BODY_BYTES + 1), 413, 'over the limit'],
  ])('refuses %s', async (_name, body, code, message) => {
    const response = await startApp().post(body);
    expect(response.statusCode).toBe(code);
    expect(response.json().error).toMatchObject({ code, msg: expect.stringContaining(message) });
  });

  it('refuses another wt or a compressed body before it writes', async () => {
    const { post, trigger } = startApp();
    expect((await post(SET_TRIGGER, {}, `${API}?wt=javabin`)).json().error).toMatchObject({
      code: 400,
      msg: expect.stringContaining('wt=json'),
    });
    expect((await post(SET_TRIGGER, { 'content-encoding': 'gzip' })).statusCode).toBe(415);
    expect(trigger('größe')).toBeUndefined();
  });

  it('answers 503 without ZooKeeper, and says whether a write may have happened', async () => {
    const { app, post, store } = startApp();
    vi.spyOn(store, 'compareAndSet').mockRejectedValue(new Error('connection lost'));
    expect((await post(SET_TRIGGER)).json().error).toMatchObject({
      code: 503,
      msg: expect.stringContaining('may or may not'),
    });
    store.setReachable(false);
    expect((await post(SET_TRIGGER)).json().error).toMatchObject({
      code: 503,
      msg: expect.stringContaining('Nothing was changed'),
    });
    expect((await app.inject(API)).statusCode).toBe(503);
  });
});

describe('the other routes', () => {
  it('report liveness, readiness and status without logging', async () => {
    const { app, lines } = startApp({ readiness: () => ({ ready: false, reason: 'Waiting for Solr.' }) });
    const logged = lines.length;
    const notReady = await app.inject('/health/ready');
    expect([notReady.statusCode, notReady.json()]).toEqual([503, { ready: false, reason: 'Waiting for Solr.' }]);
    expect((await startApp().app.inject('/health/ready')).statusCode).toBe(200);
    expect((await app.inject('/health/live')).statusCode).toBe(200);
    expect((await app.inject('/api/status')).json()).toEqual({ leader: true });
    expect(lines).toHaveLength(logged);
  });

  it('tell a wrong path, a wrong method and a broken URL apart', async () => {
    const { app } = startApp();
    expect((await app.inject('/api/cluster/autoscale')).json().error).toMatchObject({
      code: 404,
      msg: expect.stringContaining(`Did you mean '${API}'?`),
    });
    const put = await app.inject({ method: 'PUT', url: `${API}/?a=b`, payload: SET_TRIGGER });
    expect([put.statusCode, put.headers.allow]).toEqual([405, 'GET, HEAD, POST']);
    expect((await app.inject('/api/%zz')).json().error.code).toBe(400);
  });

  it('log a fault of ours and keep its details from the client', async () => {
    const { app, lines } = startApp({
      status() {
        throw new Error('private detail');
      },
    });
    const response = await app.inject('/api/status');
    expect(response.statusCode).toBe(500);
    expect(response.body).not.toContain('private detail');
    expect(lines.at(-1)).toBe('error A request failed unexpectedly');
  });
});

it("says where to send Solr's other paths", async () => {
  const { error } = (await startApi().app.inject('/solr/books/select?q=*:*')).json();
  expect(error).toMatchObject({ code: 404, msg: expect.stringContaining('send /solr/books/select to a Solr node') });
});
