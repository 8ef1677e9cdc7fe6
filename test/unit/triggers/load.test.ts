import { expect, test } from 'vitest';
import { isExtra } from '../../../src/cluster/extras.ts';
import { replicasOn } from '../../../src/cluster/occupancy.ts';
import type { Json, JsonObject } from '../../../src/lib/json.ts';
import { balance, finish, place } from '../../../src/placement/planner.ts';
import { compileModel } from '../../../src/placement/compile.ts';
import { Random } from '../../../src/simulator/random.ts';
import type { CollectionSketch } from '../../support/clusters.ts';
import { LoadedCluster } from '../../support/loaded-cluster.ts';

const CPU = { name: 'cpu', event: 'load', waitFor: '1m', removeAfterSeconds: 300 };
const UNHURRIED = { 'set-properties': { triggerScheduleDelaySeconds: 10 } };

/** Each collection has one shard. */
function clusterOf(nodes: string, replicas: Record<string, string>, triggers: Json[] = [CPU], more: JsonObject = {}) {
  const collections = Object.fromEntries(
    Object.entries(replicas).map(([name, list]): [string, CollectionSketch] => [
      name,
      { shardGB: 0.1, shards: { shard1: list.split(' ') } },
    ]),
  );
  const sketch = { nodes: nodes.split(' ').map((name) => ({ name, freeGB: 100 })), collections };
  return new LoadedCluster(sketch, { ...UNHURRIED, ...(triggers.length > 0 && { 'set-trigger': triggers }), ...more });
}

const actions = ({ executed }: LoadedCluster) => executed.map(({ action }) => action);
const problems = (cluster: LoadedCluster) =>
  cluster
    .status()
    .problems.map(({ message }) => message)
    .join('\n');
const extrasIn = ({ seen }: LoadedCluster) =>
  [...seen.liveNodes.keys()].flatMap((node) => replicasOn(seen, node)).filter(isExtra);

function overMean(cluster: LoadedCluster): number {
  const asked = Object.values(cluster.asked());
  return (asked.length * Math.max(...asked)) / asked.reduce((sum, cpus) => sum + cpus);
}

test('where a lead is what makes a node hot, the lead moves and nothing is copied', async () => {
  const cluster = clusterOf('a b', { books: 'a*:TLOG b:TLOG', films: 'a*:TLOG b:TLOG' });
  await cluster.demand('books', 0, 1.25).demand('films', 0, 1.25).run(600);
  expect(actions(cluster)).toEqual(['MOVELEADER']);
  expect(cluster.asked()).toEqual({ a: 1.5, b: 1.5 });
  expect(cluster.status().load?.nodes[0]).toEqual({ name: 'a', cpus: 4, usedCpus: expect.closeTo(1.5, 1) });
});

test('a replica moves where that is enough, and only after waitFor', async () => {
  const cluster = clusterOf('a b', { books: 'a*', films: 'a*' });
  await cluster.demand('books', 1.6).demand('films', 1.6).run(60);
  expect(actions(cluster)).toEqual([]);
  await cluster.run(600);
  expect(actions(cluster)).toEqual(['MOVEREPLICA']);
  expect(cluster.asked()).toEqual({ a: 1.6, b: 1.6 });
});

test('where all the nodes of a shard are too hot, it gets another replica before one is moved', async () => {
  const cluster = clusterOf('a b c d e f', { books: 'a* b c', films: 'a* b c' });
  await cluster.demand('books', 5).demand('films', 5).run(600);
  expect(actions(cluster).slice(0, 2)).toEqual(['ADDREPLICA', 'ADDREPLICA']);
  expect(Math.max(...Object.values(cluster.asked()))).toBeLessThan(2.8);
});

test('a hot shard gets replicas of its type, and loses those and no others, under any leader', async () => {
  const cluster = clusterOf('a b c d', { books: 'a*:TLOG b:PULL' });
  const first = cluster.layout();
  await cluster.demand('books', 7).run(900);
  expect(cluster.executed).toMatchObject([{ action: 'ADDREPLICA', type: 'PULL' }, { type: 'PULL' }]);
  expect(overMean(cluster)).toBe(1);
  cluster.restart();
  await cluster.demand('books', 0.1).run(1200);
  expect(cluster.layout()).toEqual(first);
});

test("an operator's own surplus stays, and an extra is still one after a move", async () => {
  const cluster = clusterOf('a b c d', { books: 'a* b' });
  Object.assign(cluster.cloud.state.collections.get('books') ?? {}, { wantedReplicas: { NRT: 1, TLOG: 0, PULL: 0 } });
  cluster.node('d').isMute = true;
  await cluster.demand('books', 7.6).run(600);
  expect(extrasIn(cluster)).toMatchObject([{ node: 'c' }]);
  cluster.node('d').isMute = false;
  await cluster.drain('c');
  await cluster.run(300);
  expect(extrasIn(cluster)).toMatchObject([{ node: 'd' }]);
  await cluster.demand('books', 0).run(1200);
  expect(cluster.layout()).toEqual(['shard1 a', 'shard1 b']);
});

test('unknown load never causes a removal', async () => {
  const cluster = clusterOf('a b', { books: 'a*' });
  await cluster.demand('books', 3.6).run(300);
  expect(extrasIn(cluster)).toHaveLength(1);
  await cluster.demand('books', 0).run(200);
  cluster.node('a').isMute = true;
  await cluster.run(1200);
  expect(extrasIn(cluster)).toHaveLength(1);
  cluster.node('a').isMute = false;
  await cluster.run(600);
  expect(extrasIn(cluster)).toHaveLength(0);
});

test.each(['a', 'b'])('a drain of %s copies nothing once the load has gone', async (node) => {
  const cluster = clusterOf('a b c', { books: 'a*' }, [{ ...CPU, removeAfterSeconds: 9000 }]);
  await cluster.demand('books', 2.4).run(300);
  await cluster.demand('books', 1).run(200);
  await cluster.drain(node);
  await cluster.run(300);
  expect(actions(cluster)).toEqual(['ADDREPLICA', 'DELETEREPLICA']);
  expect(cluster.layout()).toEqual([node === 'a' ? 'shard1 b' : 'shard1 a']);
});

test("an extra that has taken a drained replica's place stays", async () => {
  const cluster = clusterOf('a b c', { books: 'a* b' });
  Object.assign(cluster.cloud.state.collections.get('books') ?? {}, { wantedReplicas: { NRT: 1, TLOG: 0, PULL: 0 } });
  await cluster.demand('books', 4).run(300);
  await cluster.drain('b');
  await cluster.demand('books', 0).run(1200);
  expect(cluster.layout()).toEqual(['shard1 a', 'shard1 c']);
});

test('an empty node gets its replicas before a forecast peak', async () => {
  const cluster = clusterOf('a b', { books: 'a*' });
  await cluster.demand('books', 1.2).run(300);
  expect(actions(cluster)).toEqual([]);
  cluster.daemon.load.expectedGrowth = () => 3;
  await cluster.run(900);
  expect(cluster.executed).toMatchObject([
    { action: 'ADDREPLICA', reason: expect.stringContaining('expected to use 90%') },
  ]);
});

test('it says when only a split, or more nodes, would help', async () => {
  const indexing = clusterOf('a b c', { books: 'a*' });
  await indexing.demand('books', 0, 3).run(300);
  expect(problems(indexing)).toMatch(
    /Indexing into books\/shard1 alone takes 90%.* Split the shard, or use larger nodes/,
  );
  const full = clusterOf('a b', { books: 'a* b' });
  await full.demand('books', 7).run(300);
  expect(problems(full)).toMatch(/The nodes use 88% of their CPU on average, above the target of 70%. Add nodes/);
  expect([...actions(indexing), ...actions(full)]).toEqual([]);
  await full.demand('books', 2).run(300);
  expect(problems(full)).not.toContain('CPU');
});

test('it comes to rest beside searchRate and balancing', async () => {
  const rate = { name: 'rate', event: 'searchRate', belowRate: 1000, waitFor: '1m' };
  const level = { name: 'level', event: 'imbalance', waitFor: '1m' };
  const layout = { books: 'a*', films: 'a*', w: 'b*', x: 'b*', y: 'c*', z: 'c*' };
  const cluster = clusterOf('a b c', layout, [CPU, rate, level]);
  const play = (part: number) => {
    cluster.demand('books', 3.6 * part).demand('films', 0.4 * part);
    for (const name of 'wxyz') cluster.demand(name, 0.4 * part);
    return cluster.run(1800);
  };
  await play(1);
  expect(overMean(cluster)).toBeLessThanOrEqual(1.15);
  const settled = actions(cluster);
  await play(1);
  expect(actions(cluster)).toEqual(settled);
});

test('balancing does not undo on a quiet night what the day needed', async () => {
  const level = { name: 'level', event: 'imbalance', waitFor: '1m' };
  const cluster = clusterOf('a b', { books: 'a*', x: 'b*', y: 'b*', z: 'b*' }, [CPU, level]);
  for (const part of [1, 0.1]) {
    for (const name of 'xyz') cluster.demand(name, 0.6 * part);
    await cluster.demand('books', 1.8 * part).run(600);
  }
  expect(actions(cluster)).toEqual([]);
});

test('the cpu preference ranks targets by CPU, and balances by it', async () => {
  const preferences = { 'set-cluster-preferences': [{ minimize: 'cpu' }, { minimize: 'cores' }] };
  const cluster = clusterOf('a b', { books: 'a*', films: 'a*', x: 'b*', y: 'b*', z: 'b*' }, [], preferences);
  await cluster.demand('books', 1).demand('films', 1).run(60);
  const rules = cluster.daemon.configStore.current().config?.placement;
  if (!rules) throw new Error('There are no rules.');
  const request = { cluster: cluster.seen, inFlight: [], model: compileModel(cluster.seen, rules) };
  const { changes } = finish(balance(request));
  expect(changes[0]).toMatchObject({ sourceNode: 'a', reason: 'a uses 50% of its CPU, and the mean is 25%' });
  expect(changes.filter(({ collection }) => collection.length > 1)).toHaveLength(1);

  const fresh = clusterOf('a b c', { books: 'a*', x: 'b*', y: 'b*', z: 'c*' }, [], preferences);
  await fresh.demand('books', 1).run(60);
  const wanted = { collection: 'z', shard: 'shard1', type: 'NRT', reason: '' } as const;
  const placed = finish(place({ cluster: fresh.seen, inFlight: [], model: compileModel(fresh.seen, rules) }, [wanted]));
  expect(placed.changes).toMatchObject([{ targetNode: 'b' }]);
});

test.each([4, 5, 32])('a random layout (%i) settles within 1.15 of the mean, and rests under noise', async (seed) => {
  const random = new Random(seed);
  const nodes = Array.from({ length: random.between(3, 10) }, (_, index) => `n${index}`);
  const weights = Array.from({ length: random.between(1, 12) }, () => random.between(1, 30));
  const layout = Object.fromEntries(weights.map((_, index) => [`c${index}`, `n${random.between(0, 1)}* n2`]));
  const cluster = clusterOf(nodes.join(' '), layout, [CPU, { name: 'level', event: 'imbalance', waitFor: '5m' }]);
  const cpusPerWeight = (nodes.length * random.between(15, 26)) / 10 / weights.reduce((sum, each) => sum + each);
  const play = (noise: number) => {
    for (const [index, weight] of weights.entries())
      cluster.demand(`c${index}`, weight * cpusPerWeight * (1 + (noise * random.between(-100, 100)) / 100));
  };
  play(0);
  await cluster.run(3000);
  const settled = actions(cluster);
  expect(overMean(cluster)).toBeLessThanOrEqual(1.15);
  for (let minute = 0; minute < 30; minute++) {
    play(0.05);
    await cluster.run(60);
  }
  expect(actions(cluster)).toEqual(settled);
});
