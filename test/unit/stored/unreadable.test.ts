import { describe, expect, it, onTestFinished, test, vi } from 'vitest';
import { z } from 'zod';
import { ReplicaCountOverrides } from '../../../src/engine/execution/replica-count-overrides.ts';
import { activityFormat } from '../../../src/engine/status/activity.ts';
import { History } from '../../../src/history/history.ts';
import type { RecordPath } from '../../../src/ports/store.ts';
import type { CollectionsApi } from '../../../src/requests/collections-api.ts';
import { REQUEST_LIST } from '../../../src/requests/queue/request-list.ts';
import { RECORDS_FOLDER, requestFormat, requestPath } from '../../../src/requests/queue/request-record.ts';
import { VirtualClock } from '../../../src/simulator/virtual-clock.ts';
import { MemoryStore } from '../../../src/store/memory-store.ts';
import { recordFormat, whyUnreadable } from '../../../src/store/records.ts';
import { buildCluster } from '../../support/clusters.ts';
import { EngineRig } from '../../support/engine-rig.ts';
import { keptLog } from '../../support/kept-log.ts';
import { notified, termOver } from '../../support/notifications.ts';
import { runnerRig } from '../requests/queue/runner-rig.ts';

const LOST = '{set-trigger: {name: lost, event: nodeLost}}';
const REQUEST = { action: 'CREATE', params: [], caller: 'ann', dryRun: false };

/** A leader that starts with `text` at `path`, in a cluster that has just lost a node. */
async function leadWith(path: RecordPath, text: string) {
  const shards = { s1: ['a', 'b*'], s2: ['a', 'c*'] };
  const rig = new EngineRig({ nodes: ['a', 'b', 'c'], collections: { books: { shards } } });
  onTestFinished(() => rig.crash());
  rig.copySeconds = 1;
  await rig.post(LOST);
  rig.crash();
  rig.store.put(path, text);
  const written = await rig.store.read(path);
  rig.lose('a');
  rig.restart();
  await rig.clock.run(8);
  const problems = () => rig.engine.status().problems.filter(({ kind }) => kind === 'unreadableRecord');
  return {
    rig,
    reported: () => problems().map(({ message }) => message),
    expectUntouched: async () => expect(await rig.store.read(path)).toEqual(written),
  };
}

function startDesk() {
  const run = vi.fn(async () => ({}));
  const rig = runnerRig({ action: 'CREATE', state: z.never(), run });
  return { ...rig, run, queue: rig.instance(), lead: () => rig.lead({} as CollectionsApi).runner };
}

describe.each([
  ['is cut short', '{"format": 1, "val', /is corrupt/],
  ['has the wrong shape', '{"format": 1, "value": [7]}', /is corrupt/],
  ['is of a newer format', '{"format": 999, "value": {}}', /has format 999/],
])('a record that %s', (_fault, text, words) => {
  const saying = expect.stringMatching(words);

  it('stops every trigger when it is the configuration, the built-in ones too', async () => {
    const { rig, expectUntouched } = await leadWith(['config'], text);
    await rig.clock.run(120);
    await expect(rig.post(LOST)).rejects.toThrow(words);
    expect(rig.engine.status()).toMatchObject({ ready: false, reason: saying, triggers: [] });
    expect([rig.calls, rig.said(words).length]).toEqual([[], 1]);
    expect(await rig.store.list(['triggers'])).toContain('lost');
    await expectUntouched();
  });

  it.each(['control', 'nodes'] as const)('stops all work when it is %s, until it is deleted', async (name) => {
    const { rig, expectUntouched } = await leadWith([name], text);
    const record = name === 'control' ? rig.control : rig.nodeOrders;
    await expect(record.update(() => ({ decisions: [], drains: [], maintenance: [] }))).rejects.toThrow(words);
    expect([rig.calls, rig.engine.readiness()]).toEqual([[], { ready: false, reason: saying }]);
    expect(rig.said(/^error/)).toEqual([saying]);
    await expectUntouched();
    rig.store.remove([name]);
    await rig.clock.run(8);
    expect(rig.layout()).toEqual({ s1: 'b c', s2: 'b c' });
  });

  it('lets its trigger work from memory', async () => {
    const { rig, reported, expectUntouched } = await leadWith(['triggers', 'lost'], text);
    expect([reported(), rig.said(words).length]).toEqual([[saying], 1]);
    expect(rig.layout()).toEqual({ s1: 'b c', s2: 'b c' });
    await expectUntouched();
  });

  it.each(['remove-trigger', 'suspend-trigger'])('outlasts %s and a change of leader', async (command) => {
    const { rig, reported, expectUntouched } = await leadWith(['triggers', 'lost'], text);
    await rig.post(`{${command}: {name: lost}}`);
    expect([reported(), rig.said(words).length]).toEqual([[saying], 1]);
    rig.restart();
    await rig.clock.run(3);
    expect(reported()).toEqual([saying]);
    await rig.post(LOST);
    expect(reported()).toEqual([saying]);
    await expectUntouched();
  });

  it('holds only its own shard when it is in the journal', async () => {
    const { rig, reported, expectUntouched } = await leadWith(['journal', 'books/s1'], text);
    expect([reported(), rig.said(/^error/)]).toEqual([[saying], [saying]]);
    expect(rig.layout()).toEqual({ s1: 'a b', s2: 'b c' });
    await expectUntouched();
  });

  it('keeps a collection from being filled up when it is its trims', async () => {
    const { rig, reported, expectUntouched } = await leadWith(['trims', 'books'], text);
    expect([reported(), rig.said(words).length]).toEqual([[saying], 1]);
    const trims = new ReplicaCountOverrides(rig.store, termOver(rig.store));
    await trims.load();
    const [books] = rig.cluster.collections.values();
    expect(books?.shards.map((shard) => trims.wanted(books, shard, 'NRT'))).toEqual([0, 0]);
    expect(await trims.removeStale(buildCluster({ nodes: [] }))).toEqual([]);
    await expectUntouched();
  });

  it('outlasts the trimming of the history', async () => {
    const [store, clock, log] = [new MemoryStore(), new VirtualClock(), keptLog()];
    const path = ['history', '0000000001-0'];
    store.put(path, text);
    const history = new History({ store, clock, log, maxEntries: 2 });
    for (const message of 'abcde') history.record(notified({ message }), termOver(store));
    await clock.run(1);
    expect(await history.read()).toMatchObject({ entries: [{ message: 'd' }, { message: 'e' }], problems: [saying] });
    expect([log.lines, await store.read(path)]).toEqual([[saying], { text, version: 0 }]);
  });

  it('stops the requests and their clean-up when it is their list', async () => {
    const { store, clock, queue, lead, run } = startDesk();
    await queue.submit(REQUEST, 'first');
    store.put(REQUEST_LIST.path, text);
    const runner = lead();
    await expect(queue.submit(REQUEST, 'second')).rejects.toThrow(words);
    await expect(queue.forgetAll()).rejects.toThrow(words);
    await clock.run(400);
    expect([runner.problems?.(), run.mock.calls, await store.list(RECORDS_FOLDER)]).toEqual([[saying], [], ['r1']]);
    expect((await store.read(REQUEST_LIST.path))?.text).toBe(text);
  });

  it('outlasts the clean-up of requests, listed or not', async () => {
    const { store, clock, queue, lead, run } = startDesk();
    await queue.submit(REQUEST, 'first');
    for (const id of ['r1', 'unlisted']) store.put(requestPath(id), text);
    store.put(requestPath('old'), requestFormat.encode(REQUEST));
    const runner = lead();
    await clock.run(400);
    expect(runner.problems?.()).toEqual([saying, saying]);
    expect([run.mock.calls, await store.list(RECORDS_FOLDER)]).toEqual([[], ['r1', 'unlisted']]);
    for (const id of ['r1', 'unlisted']) expect((await store.read(requestPath(id)))?.text).toBe(text);
  });

  it('is replaced by the next leader when it is the activity, which is only a cache', async () => {
    const { rig, reported } = await leadWith(['activity'], text);
    expect(activityFormat.decode((await rig.store.read(['activity']))?.text ?? '', '').unreadableRecords).toEqual([]);
    vi.spyOn(rig.engine, 'stop').mockImplementationOnce(() => undefined);
    rig.crash();
    rig.store.put(['activity'], text);
    expect(reported()).toEqual([saying]);
  });
});

test("a trigger's record whose state alone is corrupt outlasts the trigger", async () => {
  const text = '{"format": 1, "value": {"event": "nodeLost", "state": {"liveNodes": 7}}}';
  const { rig, reported, expectUntouched } = await leadWith(['triggers', 'lost'], text);
  await rig.post('{remove-trigger: {name: lost}}');
  expect(reported()).toEqual([expect.stringContaining('trigger lost is corrupt')]);
  await expectUntouched();
});

test.each([
  ['trims', 'books', undefined],
  ['trims', 'books', { collectionId: 'books-1', trims: [] }],
  ['triggers', 'lost', undefined],
  ['triggers', 'lost', { event: 'nodeLost', state: { liveNodes: [], missingSince: [], settled: [] } }],
  ['triggers', 'removed', undefined],
])('the report on %s/%s ends once the record is deleted or restored (%j)', async (folder, name, value) => {
  const { rig, reported } = await leadWith([folder, name], '');
  expect(reported()).toHaveLength(1);
  if (value) rig.store.put([folder, name], JSON.stringify({ format: 1, value }));
  else rig.store.remove([folder, name]);
  await rig.clock.run(2);
  expect(reported()).toEqual([]);
});

test('format 0 never existed, and a report stays short however much is wrong', () => {
  const why = (record: object) =>
    whyUnreadable(() => recordFormat(1, z.array(z.string())).decode(JSON.stringify(record), 'It'));
  expect(why({ format: 0, value: [] })).toMatch(/^It is corrupt \(format/);
  expect(why({ format: 1, value: Array(1000).fill(0) })?.length).toBeLessThan(400);
});
