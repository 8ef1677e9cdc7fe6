import { expect, onTestFinished, test, vi } from 'vitest';
import { NO_EXTENSIONS } from '../../../src/autoscaling/extensions.ts';
import { parseListener } from '../../../src/autoscaling/listener-definition.ts';
import type { JsonObject } from '../../../src/lib/json.ts';
import { HttpWebhookSender } from '../../../src/listeners/delivery/http-sender.ts';
import { Notifier } from '../../../src/listeners/delivery/notifier.ts';
import { MOST_QUEUED, WebhookQueues } from '../../../src/listeners/delivery/webhook-queues.ts';
import { STAGES, type ListenerConfig, type Notification } from '../../../src/listeners/listener.ts';
import { keptLog } from '../../support/kept-log.ts';
import { startWebhookServer } from '../../support/webhook-server.ts';

const AWKWARD = 'a/b?c=d&e#"f"\\\r\nX-Evil: <1> é';
const event: Notification['event'] = {
  id: 'e1',
  source: 'lost',
  eventType: 'NODELOST',
  eventTime: 1234,
  urgency: 'repair',
  subjects: ['a'],
  summary: 'Node a is gone',
  properties: { nodeNames: ['a', 'b'], sizes: { s1: 2 } },
  intent: { kind: 'none' },
};

const listener = (options: JsonObject, name = 'hook') =>
  parseListener(name, { trigger: 'lost', class: 'solr.HttpTriggerListener', stage: STAGES, ...options }, NO_EXTENSIONS);
const until = (condition: () => unknown) => vi.waitUntil(condition, { interval: 2, timeout: 4000 });

function start() {
  const [log, sender, pauses, recorded] = [keptLog(), new HttpWebhookSender(), [] as number[], [] as Notification[]];
  onTestFinished(() => sender.close());
  const clock = { now: () => 0, sleep: async (ms: number) => void pauses.push(ms) };
  const queues = new WebhookQueues(sender, clock, new AbortController().signal);
  const notifier = new Notifier(log, (each) => recorded.push(each), queues);
  const tell = (listeners: ListenerConfig[], details: Partial<Notification> = {}) =>
    notifier.notify(listeners, { stage: 'STARTED', event, time: 0, ...details });
  return { lines: log.lines, pauses, recorded, tell };
}

async function sent(options: (url: string) => JsonObject, details: Partial<Notification> = { message: AWKWARD }) {
  const { url, received } = await startWebhookServer();
  start().tell([listener(options(url))], details);
  return vi.waitUntil(() => received[0], { interval: 2, timeout: 4000 });
}

test('the default payload has every variable as a string, and no secret', async () => {
  const context = { operations: [], results: [], unplaced: [], reports: new Map(), before: ['plan'], after: [] };
  const { body, headers } = await sent(
    (url) => ({
      url: `${url.replace('//', '//me:secret1@')}/secret2`,
      'header.X-Key': 'secret3',
      'header.X-Token': '${config.token}',
      token: 'secret4',
    }),
    { stage: 'BEFORE_ACTION', actionName: 'plan', context },
  );
  expect(JSON.parse(body)).toMatchObject({
    stage: 'BEFORE_ACTION',
    actionName: 'plan',
    error: '',
    'event.eventTime': '1234',
    'event.properties.nodeNames': '[a, b]',
    'event.properties.sizes': '{s1=2}',
    'context.BEFORE_ACTION': '[plan]',
    'config.name': 'hook',
    'config.properties.trigger': 'lost',
  });
  expect(body).not.toContain('secret');
  expect(headers).toMatchObject({
    'content-type': 'application/json',
    'x-key': 'secret3',
    'x-token': 'secret4',
    authorization: `Basic ${btoa('me:secret1')}`,
  });
});

test('a value stays one value in the URL, a header and JSON', async () => {
  const { path, headers, body } = await sent((url) => ({
    url: url + '/${message}?m=${message}',
    'header.X-Message': '${message}',
    'header.X-Error': '${error}',
    payload: '{"text": "\\"${message}", "whole": ${message}, "nodes": ${event.nodeNames}, "at": ${event.eventTime}}',
  }));
  const { pathname, searchParams } = new URL(`http://127.0.0.1${path}`);
  expect(pathname.split('/').map(decodeURIComponent)).toEqual(['', AWKWARD]);
  expect([...searchParams]).toEqual([['m', AWKWARD]]);
  expect(decodeURIComponent(String(headers['x-message']))).toBe(AWKWARD);
  expect(Object.keys(headers).filter((name) => name.startsWith('x-'))).toEqual(['x-message']);
  expect(JSON.parse(body)).toEqual({ text: `"${AWKWARD}`, whole: AWKWARD, nodes: ['a', 'b'], at: 1234 });
});

test.each([
  ['text/plain', 'm=<a&b>'],
  ['application/x-www-form-urlencoded; charset=utf-8', 'm=%3Ca%26b%3E'],
  ['application/xml', 'm=&#60;a&#38;b&#62;'],
])('a payload of type %s is escaped as such', async (contentType, expected) => {
  const { body, headers } = await sent((url) => ({ url, contentType, payload: 'm=${message}' }), { message: '<a&b>' });
  expect([headers['content-type'], body]).toEqual([contentType, expected]);
});

test('a fallback is for undefined names only, and the environment is not read', async () => {
  const { body } = await sent((url) => ({ url, payload: '${PATH:a:b}|${error:none}|$${stage}|$5|${stage}' }));
  expect(body).toBe('a:b||${stage}|$5|STARTED');
});

test.each([
  [{ url: 'http://${message}/x' }, 'choose the host'],
  [{ url: 'http://127.0.0.1${message}' }, 'choose the host'],
  [{ url: 'http://127.0.0.1:${message}/' }, 'choose the host'],
  [{ url: 'http:///${message}' }, 'choose the host'],
  [{ url: '${config.base}/x' }, 'choose the host'],
  [{ url: 'ftp://127.0.0.1/' }, 'http or https'],
  [{ url: 'http://127.0.0.1/${stage' }, 'not closed'],
  [{ url: 'http://127.0.0.1/', 'header.Host': '${message}' }, 'choose the host'],
  [{ url: 'http://127.0.0.1/', 'header.A B': 'c' }, 'name of a header'],
  [{ url: 'http://127.0.0.1/', 'header.A': 'b\nc' }, 'one line'],
  [{}, 'url=missing required property'],
])('%j is refused', (options, words) => {
  expect(() => listener(options)).toThrow(words);
});

test('an undefined name, or a value that climbs the path, cancels only that webhook', async () => {
  const { url, received } = await startWebhookServer();
  const { tell, lines } = start();
  tell([listener({ url, payload: '${context.operations}' })]);
  for (const message of ['..', 'fine']) tell([listener({ url: url + '/a/${message}/b' })], { message });
  await until(() => received.length > 0);
  expect(received.map(({ path }) => path)).toEqual(['/a/fine/b']);
  expect(lines).toEqual([expect.stringContaining('is not defined'), expect.stringContaining("'..'")]);
});

test('webhooks keep their order through retries, which are bounded, and a refusal is not retried', async () => {
  const statuses = [503, 204, 500, 500, 500, 500, 404, 200];
  const { url, received } = await startWebhookServer((response) => response.writeHead(statuses.shift() ?? 0).end());
  const { tell, lines, pauses } = start();
  for (const message of 'abcd') tell([listener({ url: `${url}/secret`, payload: '${message}' })], { message });
  await until(() => statuses.length === 0);
  expect(received.map(({ body }) => body).join('')).toBe('aabbbbcd');
  expect(pauses).toEqual([1000, 1000, 4000, 15_000]);
  expect(lines).toEqual([
    `warn Listener hook gave up a webhook to ${url} after 4 attempts: HTTP 500`,
    `warn Listener hook gave up a webhook to ${url} after 1 attempt: HTTP 404`,
  ]);
});

test('a receiver that hangs times out, and holds up no other listener', async () => {
  const [silent, quick] = [await startWebhookServer(() => undefined), await startWebhookServer()];
  const { tell, lines } = start();
  tell([listener({ url: silent.url, timeout: 20 }, 'slow'), listener({ url: quick.url })]);
  await until(() => lines.length > 0 && quick.received.length > 0);
  expect(lines).toEqual([expect.stringMatching(/slow gave up .* 4 attempts: no answer in 20 ms/)]);
});

test('a full queue drops its oldest webhooks, and says so', async () => {
  const [log, bodies] = [keptLog(), [] as string[]];
  const sender = { post: async ({ body }: { body: string }) => (bodies.push(body), 200) };
  const queues = new WebhookQueues(sender, { now: () => 0, sleep: async () => {} }, new AbortController().signal);
  const webhook = { url: 'http://127.0.0.1/', headers: [], timeoutMs: 1, followRedirects: false };
  for (let index = 0; index < MOST_QUEUED + 6; index++) queues.add('hook', { ...webhook, body: `${index}` }, log);
  await until(() => log.lines.length === 2);
  expect([bodies.length, ...bodies.slice(0, 2)]).toEqual([MOST_QUEUED + 1, '0', '6']);
  expect(log.lines[1]).toContain('dropped 5 webhooks');
});

test('a redirect is followed only on request, and headers stay with their host', async () => {
  const other = await startWebhookServer();
  const { url } = await startWebhookServer((response) => response.writeHead(307, { location: other.url }).end());
  const { tell, lines } = start();
  tell([listener({ url })]);
  tell([listener({ url, followRedirects: 'on', 'header.X-Key': 'secret', payload: 'moved' })]);
  await until(() => other.received.length > 0);
  expect(lines).toEqual([expect.stringContaining('HTTP 307')]);
  expect(other.received).toMatchObject([{ method: 'POST', body: 'moved' }]);
  expect(other.received[0]?.headers).not.toHaveProperty('x-key');
});

test('listeners that throw, reject or hang keep nothing from the history, which takes a notification once', async () => {
  const history = listener({ class: 'solr.SystemLogListener' });
  const odd = (notify: () => Promise<void>) => ({ ...history, type: { ...history.type, notify } });
  const throws = odd(() => {
    throw new Error('thrown');
  });
  const { tell, recorded, lines } = start();
  tell([throws, odd(() => Promise.reject(new Error('rejected'))), odd(() => new Promise(() => {})), history, history]);
  expect(recorded).toHaveLength(1);
  await until(() => lines.length === 2);
  expect(lines).toEqual([expect.stringContaining('thrown'), expect.stringContaining('rejected')]);
});
