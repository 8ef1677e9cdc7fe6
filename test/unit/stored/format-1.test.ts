// The files in format-1/ are what running installations hold. Never edit them: a new format gets a new folder.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { readSnapshot } from '../../../src/cluster/snapshot/reader.ts';
import { writeSnapshot } from '../../../src/cluster/snapshot/writer.ts';
import { controlRecord } from '../../../src/engine/control/control.ts';
import { nodeOrdersRecord } from '../../../src/engine/control/node-orders.ts';
import { Journal } from '../../../src/engine/execution/journal.ts';
import { ReplicaCountOverrides } from '../../../src/engine/execution/replica-count-overrides.ts';
import { decodeSaved } from '../../../src/engine/scheduling/trigger-record.ts';
import { activityFormat } from '../../../src/engine/status/activity.ts';
import { History } from '../../../src/history/history.ts';
import { finish } from '../../../src/placement/planner.ts';
import { REQUEST_LIST } from '../../../src/requests/queue/request-list.ts';
import { requestFormat } from '../../../src/requests/queue/request-record.ts';
import { VirtualClock } from '../../../src/simulator/virtual-clock.ts';
import { MemoryStore } from '../../../src/store/memory-store.ts';
import { drain } from '../../../src/triggers/drain.ts';
import { TRIGGER_TYPES } from '../../../src/triggers/registry.ts';
import { buildCluster } from '../../support/clusters.ts';
import { startConfigStore } from '../../support/config-store.ts';
import { EngineRig } from '../../support/engine-rig.ts';
import { keptLog } from '../../support/kept-log.ts';
import { termOver } from '../../support/notifications.ts';

const sample = (file: string) => JSON.parse(readFileSync(new URL(`format-1/${file}`, import.meta.url), 'utf8'));
const RECORDS: Record<string, { value: Record<string, unknown> }> = sample('records.json');

const namesIn = (folder: string) => Object.keys(RECORDS).filter((name) => name.startsWith(`${folder}/`));
const valueOf = (name: string) => RECORDS[name]?.value;
const textOf = (name: string) => JSON.stringify(RECORDS[name]);

function filled(store = new MemoryStore(), names = Object.keys(RECORDS)): MemoryStore {
  for (const name of names) {
    // A journal record's name is its shard's label, slash and all.
    const path = name.startsWith('journal/') ? ['journal', name.slice('journal/'.length)] : name.split('/');
    store.put(path, textOf(name));
  }
  return store;
}

test('the configuration opens whole, and a change keeps the rest of it', async () => {
  const { config, trigger, store, write } = startConfigStore(filled());
  expect(config()).toMatchObject({ problems: [], properties: { cooldownMs: 9000 }, triggers: { length: 9 } });
  expect(config().placement).toMatchObject({ clusterPolicy: { length: 1 }, preferences: { length: 1 } });
  expect([trigger('lost')?.waitForMs, trigger('.auto_add_replicas')?.enabled]).toEqual([5000, false]);
  await write('{set-properties: {triggerCooldownPeriodSeconds: null}}');
  const { value } = JSON.parse((await store.read(['config']))?.text ?? '');
  expect(value).toEqual({ ...valueOf('config'), properties: {} });
});

test.each(namesIn('triggers'))('%s opens whole', (name) => {
  expect(decodeSaved(textOf(name), name, [...TRIGGER_TYPES, drain])).toEqual(valueOf(name));
});

test('the journal opens whole', async () => {
  const store = filled();
  const journal = new Journal(store, termOver(store));
  expect(await journal.read()).toEqual(namesIn('journal').map(valueOf));
  expect(journal.unreadable.problems()).toEqual([]);
});

test('the history opens whole', async () => {
  const history = new History({ store: filled(), clock: new VirtualClock(), log: keptLog(), maxEntries: 100 });
  const entries = namesIn('history').flatMap((name) => valueOf(name)?.entries);
  expect(await history.read()).toEqual({ entries, problems: [] });
});

test('a trim still lowers the number of replicas wanted', async () => {
  const store = filled();
  const trims = new ReplicaCountOverrides(store, termOver(store));
  await trims.load();
  const shards = { s0: ['a*', 'b'], s1: ['a*'] };
  const [books] = buildCluster({ nodes: ['a', 'b'], collections: { books: { shards } } }).collections.values();
  expect(books?.shards.map((shard) => trims.wanted(books, shard, 'NRT'))).toEqual([2, 1]);
});

test("the operators' orders, the requests and the activity open whole", async () => {
  expect(await controlRecord(filled()).read()).toEqual(valueOf('control'));
  expect(await nodeOrdersRecord(filled()).read()).toEqual(valueOf('nodes'));
  expect(REQUEST_LIST.format.decode(textOf('requests/list'), '')).toEqual(valueOf('requests/list'));
  for (const name of namesIn('requests/records')) expect(requestFormat.decode(textOf(name), '')).toEqual(valueOf(name));
  expect(activityFormat.decode(textOf('activity'), '')).toEqual(valueOf('activity'));
});

test('a new leader finishes the move that the journal holds', async () => {
  const rig = new EngineRig({ nodes: ['b', 'c', 'd'], collections: { books: { shards: { s1: ['a', 'b*'] } } } });
  await rig.clock.run(0);
  rig.crash();
  filled(rig.store, ['config', 'journal/books/s1', ...namesIn('triggers')]);
  rig.restart();
  await rig.clock.run(60);
  rig.crash();
  expect(rig.calls).toMatchObject([{ core: 'books_s1_replica_n101815055' }, { action: 'DELETEREPLICA' }]);
  expect([rig.layout(), rig.said(/^error/)]).toEqual([{ s1: 'b c' }, []]);
});

test('the snapshot file opens whole: written again, it says all that it said', () => {
  const file = sample('snapshot.json');
  const assessment = { nodesByLoad: ['a', 'b'], attributes: new Set<string>(), violations: [] };
  expect(JSON.parse(JSON.stringify(finish(writeSnapshot(readSnapshot(file), assessment))))).toMatchObject(file);
});

test('a snapshot of a newer format is refused', () => {
  const file = sample('snapshot.json');
  expect(() => readSnapshot({ ...file, autoscaler: { formatVersion: 999 } })).toThrow(/formatVersion: .* Upgrade/);
});
