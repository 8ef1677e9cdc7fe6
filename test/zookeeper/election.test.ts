import { expect, it, onTestFinished, vi } from 'vitest';
import type { Term } from '../../src/ports/store.ts';
import { ZooKeeperElection } from '../../src/zookeeper/election.ts';
import { ZooKeeperStore } from '../../src/zookeeper/store.ts';
import { eventually, SHORT_SESSION_MS, useZooKeeper } from './fixture.ts';

const zk = useZooKeeper();
const queue = () => zk.editor.children('/autoscaler/election');

async function candidate(instanceName: string, sessionTimeoutMs = 30_000) {
  const started = await zk.startBehindProxy({ sessionTimeoutMs });
  const election = new ZooKeeperElection(started.session, { instanceName, log: started.log });
  election.start();
  const leads = () =>
    eventually(() => {
      expect(election.term()).toBeDefined();
      return election.term() as Term;
    });
  const follows = (leader: string) => eventually(() => expect(election.leaderName()).toBe(leader));
  return { ...started, election, leads, follows, store: new ZooKeeperStore(started.session) };
}

it('has one leader, who hands over on resigning', async () => {
  const a = await candidate('a', 120_000);
  const term = await a.leads();
  const b = await candidate('bücher');
  await b.follows('a');
  expect(b.election.term()).toBeUndefined();
  await term.write(['journal', 'one'], 'by a');

  const resigned = a.election.resign();
  expect(term.ended.aborted).toBe(true);
  await resigned;
  await b.leads();
  await a.follows('bücher');
  expect((await b.store.read(['journal', 'one']))?.text).toBe('by a');
  expect(await queue()).toHaveLength(1);
  expect(a.saying('no longer leads: it resigned')).toHaveLength(1);
  expect(b.saying('a is the leader')).toHaveLength(1);
});

it('lets the next instance lead after stepping down, and leads again when that one resigns', async () => {
  const a = await candidate('a');
  const term = await a.leads();
  const b = await candidate('b');
  await b.follows('a');

  a.election.stepDown('its checks keep failing');
  expect(term.ended.aborted).toBe(true);
  await b.leads();
  await a.follows('b');
  await b.election.resign();
  expect(await a.leads()).not.toBe(term);
});

it('applies the changes of one record in the order they were asked for', async () => {
  const { leads, store } = await candidate('a');
  const term = await leads();
  await Promise.all([
    term.write(['f', 'kept'], '1'),
    term.write(['f', 'kept'], '2'),
    term.write(['f', 'gone'], '1'),
    term.remove(['f', 'gone']),
    term.remove(['never', 'there']),
  ]);
  expect(await store.list(['f'])).toEqual(['kept']);
  expect((await store.read(['f', 'kept']))?.text).toBe('2');
  await expect(term.write(['f', 'kept'], 'x'.repeat(2 ** 20))).rejects.toThrow('too large');
  expect(term.isCurrent()).toBe(true);
});

it('stops leading on a silent link before the next one starts, and comes back at the end of the queue', async () => {
  const a = await candidate('a', SHORT_SESSION_MS);
  const term = await a.leads();
  const b = await candidate('b');
  await b.follows('a');
  let queueAtEnd: Promise<string[]> | undefined;
  term.ended.addEventListener('abort', () => (queueAtEnd = queue()));
  a.proxy.goSilent();
  await b.leads();
  expect(await queueAtEnd).toHaveLength(2);
  expect(a.election.leaderName()).toBeUndefined();

  a.proxy.restore();
  await a.follows('b');
  await expect(term.write(['late'], '')).rejects.toThrow('no longer leads: it lost touch with ZooKeeper');
  await b.election.resign();
  expect(await a.leads()).not.toBe(term);
  expect(term.isCurrent()).toBe(false);
});

it('knows straight after a freeze that its term is over, and leads again only through a new node', async () => {
  const a = await candidate('a');
  const term = await a.leads();
  const before = await queue();
  // The monotonic clock jumps past the lease while no timer runs, and the session is still alive.
  const now = performance.now.bind(performance);
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now() + 21_000);
  onTestFinished(() => clock.mockRestore());
  expect(term.isCurrent()).toBe(false);
  expect(term.ended.aborted).toBe(true);
  expect(await a.leads()).not.toBe(term);
  expect(await queue()).toHaveLength(1);
  expect(await queue()).not.toEqual(before);
});

it('keeps its term through a restart of ZooKeeper that is shorter than the lease', async () => {
  const a = await candidate('a', 120_000);
  const term = await a.leads();
  // A starting server may never answer a connection, and giving one up takes half of this long session.
  a.proxy.goSilent();
  await zk.server.restart();
  a.proxy.restore();
  await eventually(() => term.write(['after'], 'restart'));
  expect(a.election.term()).toBe(term);
});

it.each(['write', 'remove'] as const)('has ZooKeeper refuse a %s sent after its node was removed', async (change) => {
  const a = await candidate('a');
  const term = await a.leads();
  await term.write(['record'], 'before');
  a.proxy.goSilent();
  await zk.editor.remove(`/autoscaler/election/${(await queue()).join()}`);
  const sent = a.proxy.recordRequests();
  const changed = term[change](['record'], 'after');
  await eventually(() => expect(sent()).toContain('/record'));
  a.proxy.restore();
  await expect(changed).rejects.toThrow('its election node was removed');
  expect(await a.store.read(['record'])).toEqual({ text: 'before', version: 0 });
  expect(await a.leads()).not.toBe(term);
});

it('finds its own node when the reply to its creation was lost', async () => {
  await zk.editor.put('/autoscaler/election');
  const a = await candidate('a');
  await a.proxy.dropReplyTo(/election\/[\da-f-]+_1_/);
  await a.leads();
  expect(await queue()).toEqual([expect.stringMatching(/_1_0{10}$/)]);
});

it('resigns on a silent link without waiting for an answer', async () => {
  const a = await candidate('a', 120_000);
  await a.leads();
  a.proxy.goSilent();
  await a.election.resign();
  expect(a.election.term()).toBeUndefined();
  expect(a.session.whyUnavailable()).toBeUndefined();
});

it("tells the time by ZooKeeper's clock, whatever this host's says", async () => {
  const [realNow, startedAt] = [Date.now.bind(Date), Date.now()];
  const clock = vi.spyOn(Date, 'now').mockImplementation(() => realNow() + 3_600_000);
  onTestFinished(() => clock.mockRestore());
  const term = await (await candidate('a')).leads();
  const first = term.now();
  expect(first).toBeGreaterThanOrEqual(startedAt);
  expect(first).toBeLessThanOrEqual(realNow() + 1);
  await eventually(() => expect(term.now()).toBeGreaterThan(first));
});
