import { expect, test } from 'vitest';
import type { JsonObject } from '../../../src/lib/json.ts';
import { replicaMismatch } from '../../../src/triggers/replica-mismatch/replica-mismatch.ts';
import { SimulatedCluster } from '../../support/simulated-cluster.ts';

const REBUILD = { preferredOperation: 'MOVEREPLICA' };
const nodes = ['a', 'b', 'c'].map((name) => ({ name, freeGB: 100 }));
const refOf = (number = 1) => ({ collection: 'books', shard: `shard${number}` });

function watched(trigger: JsonObject, replicas = ['a*', 'b', 'c'], count = 1) {
  const shards = Object.fromEntries(Array.from({ length: count }, (_, index) => [`shard${index + 1}`, replicas]));
  return new SimulatedCluster(
    { nodes, collections: { books: { shards, shardGB: 0.1 } } },
    { 'set-trigger': { name: 'compare', event: 'replicaMismatch', ...trigger } },
  );
}

function missBatch(cluster: SimulatedCluster, node: string, shard = 1): void {
  const follower = Object.assign(cluster.replica(refOf(shard), node), { missesSilently: true });
  cluster.cloud.replication.write(follower.shard);
  follower.missesSilently = false;
}

const isWhole = (cluster: SimulatedCluster, node: string, shard = 1) => {
  const replica = cluster.replica(refOf(shard), node);
  return replica.writes === replica.shard.writes;
};
const linesOf = (cluster: SimulatedCluster, words: string) => cluster.log.lines.filter((line) => line.includes(words));

async function risks(cluster: SimulatedCluster) {
  await cluster.run(5);
  const report = await cluster.settle(cluster.daemon.api.risks.latest(5000));
  return report?.findings.filter(({ kind }) => kind === 'replicasDiffer').flatMap(({ subjects }) => subjects);
}

test('by default a difference is reported once, outlasts the leader, and goes when the replicas agree', async () => {
  const cluster = watched({});
  missBatch(cluster, 'c');
  await cluster.run(200);
  cluster.restart();
  await cluster.run(2);
  expect(await risks(cluster)).toEqual(['books/shard1']);
  await cluster.run(200);
  expect(linesOf(cluster, 'Trigger compare fired')).toEqual([expect.stringMatching(/1020 documents.*1000 documents/)]);
  expect(cluster.executed).toEqual([]);

  cluster.cloud.replication.startRecovery(cluster.replica(refOf(), 'c'));
  await cluster.run(80);
  expect(await risks(cluster)).toEqual([]);
});

test('the odd replica is rebuilt where it is, also across a change of leader', async () => {
  const cluster = watched(REBUILD);
  missBatch(cluster, 'c');
  await cluster.until(() => cluster.status().operations[0]?.phase === 'recovering');
  expect(await cluster.ensemble.store.read(['journal', 'books/shard1'])).toMatchObject({
    text: expect.stringContaining('{"format":3,'),
  });
  cluster.restart();
  await cluster.run(90);
  expect(isWhole(cluster, 'c')).toBe(true);
  expect(linesOf(cluster, 'having core_node3 recover').length).toBeLessThanOrEqual(2);
  expect(await risks(cluster)).toEqual([]);
});

test.each([
  ['two replicas', ['a*', 'c'], ['c']],
  ['a leader that both followers differ from', ['a*', 'b', 'c'], ['b', 'c']],
  ['a witness that copies the leader', ['a*', 'b:TLOG', 'c'], ['c']],
])('%s make no majority', async (_, replicas, lacking) => {
  const cluster = watched(REBUILD, replicas);
  for (const node of lacking) missBatch(cluster, node);
  await cluster.run(200);
  expect(linesOf(cluster, 'Trigger compare fired')).toEqual([expect.stringContaining('which is no majority')]);
  expect(cluster.executed).toEqual([]);
});

test('a majority that is gone by the time of the rebuild erases nothing', async () => {
  const cluster = watched(REBUILD);
  missBatch(cluster, 'c');
  await cluster.until(() => cluster.executed.length > 0);
  missBatch(cluster, 'b');
  await cluster.run(200);
  expect(linesOf(cluster, 'Will not rebuild')[0]).toContain('core_node2 on b');
  expect(isWhole(cluster, 'c')).toBe(false);
});

test('it stops rebuilding when many shards differ', async () => {
  const cluster = watched(REBUILD, undefined, 8);
  const numbers = [1, 2, 3, 4, 5, 6, 7, 8];
  for (const shard of numbers) missBatch(cluster, 'c', shard);
  await cluster.run(900);
  expect(numbers.filter((shard) => isWhole(cluster, 'c', shard)).length).toBeLessThanOrEqual(5);
  expect(linesOf(cluster, 'more than 5 shards differ')).not.toEqual([]);
});

test('a new leader goes on where the round was, and the next round waits for the interval', async () => {
  const cluster = watched({ interval: '10m' }, undefined, 9);
  await cluster.run(45);
  missBatch(cluster, 'c', 1);
  missBatch(cluster, 'c', 9);
  cluster.restart();
  await cluster.run(400);
  expect(await risks(cluster)).toEqual(['books/shard9']);
  await cluster.run(250);
  expect((await risks(cluster))?.sort()).toEqual(['books/shard1', 'books/shard9']);
});

test('a shard that is recovering is compared afterwards', async () => {
  const cluster = watched({}, ['a*', 'b:recovering', 'c']);
  missBatch(cluster, 'c');
  await cluster.run(100);
  expect(await risks(cluster)).toEqual([]);
  expect(linesOf(cluster, 'could not yet compare books/shard1')).toHaveLength(1);
  const recovering = Object.assign(cluster.replica(refOf(), 'b'), { isStuck: false });
  cluster.cloud.replication.stir(recovering.shard);
  await cluster.run(300);
  expect(await risks(cluster)).toEqual(['books/shard1']);
});

test('a record of a later release is left alone, and reported', async () => {
  const cluster = watched({});
  const text = '{"format":9,"value":{}}';
  cluster.ensemble.store.put(['comparisons'], text);
  await cluster.run(60);
  expect((await cluster.ensemble.store.read(['comparisons']))?.text).toBe(text);
  expect(cluster.status().problems.find(({ kind }) => kind === 'unreadableRecord')?.message).toContain('has format 9');
});

test('its parameters are checked', () => {
  const parse = (given: object) => replicaMismatch.parameters.safeParse(given).data;
  expect(parse({})).toEqual({ collections: [], interval: 86_400, preferredOperation: 'NONE' });
  expect(['7d', '90m', 30, '30'].map((interval) => parse({ interval })?.interval)).toEqual([604_800, 5400, 30, 30]);
  for (const given of [
    { interval: 0 },
    { interval: 'daily' },
    { interval: '-1h' },
    { preferredOperation: 'ADDREPLICA' },
  ])
    expect(parse(given)).toBeUndefined();
});
