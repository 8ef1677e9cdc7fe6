import { expect, onTestFinished, test, vi } from 'vitest';
import { HostRules } from '../../../src/listeners/delivery/host-rules.ts';
import { HttpWebhookSender } from '../../../src/listeners/delivery/http-sender.ts';
import { WebhookQueues } from '../../../src/listeners/delivery/webhook-queues.ts';
import { WebhookRefused } from '../../../src/listeners/listener.ts';
import { keptLog } from '../../support/kept-log.ts';
import { startWebhookServer } from '../../support/webhook-server.ts';

// Link-local addresses go only to the check, which opens no socket. The sender is given nothing but loopback.
const check = (host: string, allowed: string[] = [], addresses = ['192.0.2.1']) =>
  new HostRules(allowed, async () => addresses).addressesOf(host);

test.each([
  ...['169.254.169.254', '169.254.0.1.', '2852039166', '0xa9fea9fe', '0251.0376.0251.0376', '169.254.43518'],
  ...['①⑥⑨.254.0.1', '[fe80::1]', 'FEBF::1', 'fe80::1%eth0', '[::ffff:169.254.169.254]', '[::ffff:a9fe:a9fe]'],
  ...['[::169.254.0.1]', '[64:ff9b::a9fe:a9fe]', '[2002:a9fe:a9fe::]', '[fd00:ec2::254]'],
])('%s is link-local', async (host) => {
  await expect(check(host)).rejects.toThrow('is link-local');
  await expect(check(host, ['0.0.0.0/0', '::/0', '169.254.0.0/8'])).rejects.toThrow('is link-local');
});

test.each(['169.254.169.254', 'fe80::1%2', '::ffff:169.254.0.1'])('a name is refused for %s', async (address) => {
  for (const allowed of [[], ['a.test'], ['*.test']])
    await expect(check('a.test', allowed, ['192.0.2.1', address])).rejects.toThrow(`resolves to ${address}`);
});

test.each<[string, string[], boolean]>([
  ['a.test', [], true],
  ['169.253.255.255', [], true],
  ['[::1]', [], true],
  ['A.test.', ['a.TEST'], true],
  ['xn--bcher-kva.test', ['bücher.test'], true],
  ['b.a.test', ['a.test'], false],
  ['c.b.a.test', ['*.a.test'], true],
  ['a.test', ['*.a.test'], false],
  ['ba.test', ['*.a.test'], false],
  ['a.test', ['192.0.2.0/24'], true],
  ['a.test', ['192.0.3.0/24'], false],
  ['192.0.2.1', ['a.test'], false],
  ['[2001:db8::1]', ['2001:db8::/32'], true],
  ['169.254.1.1', ['169.254.1.1'], true],
  ['169.254.1.2', ['169.254.1.1'], false],
  ['[fe80::1]', ['fe80::/10'], true],
])('%s under %j: allowed is %s', async (host, allowed, expected) => {
  const outcome = await check(host, allowed).catch((error: unknown) => error);
  expect(outcome).toBeInstanceOf(expected ? Array : WebhookRefused);
});

test('of the addresses of a name, only those in a listed range are used', async () => {
  expect(await check('a.test', ['192.0.2.0/24'], ['198.51.100.1', '192.0.2.1'])).toEqual(['192.0.2.1']);
});

test.each(['https://a.test/x', 'a.test:80', '*', 'a.*.test', '.test', '10.0.0.0/33', 'a.test/8'])(
  'the entry %s is refused',
  (entry) => expect(() => new HostRules(['b.test', entry])).toThrow('webhookAllowedHosts: entry 2 must be'),
);

function sender(allowedHosts: string[]) {
  const resolve = vi.fn(async () => ['127.0.0.1']);
  const http = new HttpWebhookSender({ allowedHosts, resolve });
  onTestFinished(() => http.close());
  return { http, resolve };
}
const webhook = (url: string) => ({ url, headers: [], body: '', timeoutMs: 30_000, followRedirects: true });

test('the connection goes to the address that was checked, with no second look-up', async () => {
  const { url, received } = await startWebhookServer();
  const { http, resolve } = sender(['localhost']);
  expect(await http.post(webhook(url.replace('127.0.0.1', 'localhost')))).toBe(200);
  expect([resolve.mock.calls, received.length]).toEqual([[['localhost']], 1]);
});

test('a redirect cannot leave the list', async () => {
  const other = await startWebhookServer();
  const { url } = await startWebhookServer((response) => response.writeHead(307, { location: other.url }).end());
  const named = webhook(url.replace('127.0.0.1', 'localhost'));
  await expect(sender(['localhost']).http.post(named)).rejects.toThrow('127.0.0.1 is not in webhookAllowedHosts');
  expect(other.received).toEqual([]);
});

test.each(['127.0.0.1', 'localhost'])('a refusal of %s is not retried, and logs only the origin', async (host) => {
  const { url, received } = await startWebhookServer();
  const [log, sleep] = [keptLog(), vi.fn(async () => {})];
  const queues = new WebhookQueues(sender(['a.test']).http, { now: () => 0, sleep }, new AbortController().signal);
  queues.add('hook', webhook(`${url.replace('127.0.0.1', `me:hunter2@${host}`)}/hunter2?hunter2`), log);
  await vi.waitUntil(() => log.lines.length, { interval: 2 });
  expect(log.lines).toEqual([expect.stringContaining(`${host} is not in webhookAllowedHosts`)]);
  expect(log.lines.join()).not.toContain('hunter2');
  expect([sleep.mock.calls, received]).toEqual([[], []]);
});
