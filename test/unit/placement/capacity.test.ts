import { expect, test } from 'vitest';
import type { ChangeInFlight } from '../../../src/cluster/change.ts';
import type { Cluster } from '../../../src/cluster/cluster.ts';
import type { CpuDemand } from '../../../src/placement/capacity/cpu.ts';
import { mostThatPasses } from '../../../src/placement/capacity/halving.ts';
import { total } from '../../../src/placement/capacity/kinds.ts';
import { rightSize, type SizingOptions } from '../../../src/placement/capacity/right-size.ts';
import { parseRules } from '../../../src/placement/rules.ts';
import { finish, type Work } from '../../../src/placement/work.ts';
import { buildCluster, type NodeSketch, type ShardSketch } from '../../support/clusters.ts';

const node = (name: string, freeGB = 90, zone?: string): NodeSketch => ({
  name,
  freeGB,
  totalGB: 100,
  attributes: zone ? { 'sysprop.zone': zone } : {},
});

function books(nodes: (string | NodeSketch)[], layout: (string[] | ShardSketch)[], shardGB = 1): Cluster {
  const shards = Object.fromEntries(layout.map((replicas, index) => [`shard${index + 1}`, replicas]));
  return buildCluster({ nodes, collections: { books: { shards, shardGB } } });
}

function size(
  cluster: Cluster,
  policy: object[] = [],
  more: Partial<SizingOptions> & { inFlight?: ChangeInFlight[] } = {},
) {
  const { rules } = parseRules({ 'cluster-policy': policy });
  const sizing = finish(rightSize({ cluster, rules, inFlight: more.inFlight ?? [] }, { diskHeadroom: 0.2, ...more }));
  return { ...sizing, count: total(sizing.needed), going: sizing.removable.map((each) => each.node) };
}

const on = (name: string, count: number) => Array.from({ length: count }, () => [`${name}*`]);
const FEW_CORES = { cores: '<3', node: '#ANY' };
const ONE_PER_ZONE = { replica: '<2', shard: '#EACH', 'sysprop.zone': '#EACH' };

test.each([3, 7, 11])('%i replicas at two a node ask for just enough nodes', (replicas) => {
  const sizing = size(books([node('a')], on('a', replicas)), [FEW_CORES]);
  expect(sizing).toMatchObject({ count: Math.ceil(replicas / 2), violations: { strict: 1, soft: 0 }, incurable: [] });
  expect(sizing.reason).toMatch(/needed to keep the rules.*"cores":"<3"/);
});

test('the search for the most that can go finds it from any guess', () => {
  for (let truth = 0; truth <= 30; truth++) {
    function* passes(count: number): Work<boolean> {
      yield;
      return count <= truth;
    }
    const found = Array.from({ length: 31 }, (_, guess) => finish(mostThatPasses(30, passes, guess)));
    expect(new Set(found)).toEqual(new Set([truth]));
  }
});

test.each([
  ['the disks', [], 9, 5],
  ['a limit on cores', [FEW_CORES], 1, 20],
  ['a rule that no sum foresees', [{ replica: '<5', node: '#ANY' }], 1, 10],
])('forty nodes shrink to as many as %s call for', (_, policy, shardGB, count) => {
  const names = Array.from({ length: 40 }, (_, index) => `n${index}`);
  const nodes = names.map((name) => node(name, 100 - shardGB));
  const layout = names.map((name) => [`${name}*`]);
  expect(size(books(nodes, layout, shardGB), policy).count).toBe(count);
});

test('the count is the same before the node joins, while it is unread, empty, being filled and full', () => {
  const move: ChangeInFlight = {
    ...{ action: 'MOVEREPLICA', collection: 'books', shard: 'shard3', type: 'NRT', reason: '' },
    ...{ replica: 'core_node3', sourceNode: 'a', targetNode: 'b', core: 'books_shard3_replica_n4' },
  };
  const [a, b] = [node('a', 90, 'east'), node('b', 90, 'east')];
  const policy = [FEW_CORES, ONE_PER_ZONE];
  const counts = [
    size(books([a], on('a', 3)), policy),
    size(books([a, 'b'], on('a', 3)), policy),
    size(books([a, b], on('a', 3)), policy),
    size(books([a, b], [...on('a', 2), ['a*', 'b:recovering']]), policy, { inFlight: [move] }),
    size(books([a, b], [...on('a', 2), ['b*']]), policy),
  ].map(({ needed }) => Object.fromEntries(needed));
  expect(counts).toEqual(Array(5).fill({ east: 2 }));
});

test('a soft rule asks for nothing, and a rule that no node cures is named beside one that a node does', () => {
  expect(size(books([node('a')], on('a', 3)), [{ ...FEW_CORES, strict: false }]).count).toBe(1);
  const cluster = books([node('a', 90, 'east'), node('b', 90, 'east')], [['a*', 'b']]);
  const sizing = size(cluster, [ONE_PER_ZONE]);
  expect(sizing).toMatchObject({ count: 2, add: [] });
  expect(sizing.reason).toMatch(/No number of nodes cures this: books\/shard1 still breaks/);

  const both = books([node('a', 90, 'east'), node('b', 90, 'east')], Array(3).fill(['a*', 'b']));
  expect(size(both, [ONE_PER_ZONE, FEW_CORES])).toMatchObject({ count: 3, incurable: { length: 3 } });
});

test('a lost node is asked for in its own zone, even if it was the last one there', () => {
  const layout = [['a*', 'b', 'c']];
  const before = books([node('a', 90, 'x'), node('b', 90, 'y'), node('c', 90, 'z')], layout);
  const away = new Map([...before.readings].filter(([name]) => name === 'c'));
  const sizing = size(books([node('a', 90, 'x'), node('b', 90, 'y')], layout), [ONE_PER_ZONE], { away });
  expect(sizing).toMatchObject({ count: 3, zoneAttribute: 'sysprop.zone', add: [{ count: 1, zone: 'z' }] });
  expect(sizing.reason).toBe('1 more node is needed to rebuild lost replicas of books/shard1.');
});

test('only the zone that is full grows', () => {
  const full = ['a', 'b'].map((name) => node(name, 18, 'x'));
  const roomy = ['c', 'd', 'e', 'f'].map((name) => node(name, 59, 'y'));
  const layout = [
    ['a*', 'c'],
    ['a*', 'd'],
    ['b*', 'e'],
    ['b*', 'f'],
  ];
  expect(size(books([...full, ...roomy], layout, 41), [ONE_PER_ZONE]).add).toEqual([
    { count: 2, zone: 'x', like: 'a' },
  ]);
});

test('missing replicas and drains ask for nodes; maintenance and a shard without a leader do not', () => {
  expect(size(books([node('a'), node('b')], [['a*', 'b', 'gone'], ['a*']])).count).toBe(3);
  const pair = books([node('a'), node('b')], [['a*', 'b']]);
  const liveNodes = new Map(
    [...pair.liveNodes].map(([name, live]) => [name, name === 'b' ? { ...live, draining: true as const } : live]),
  );
  expect(size({ ...pair, liveNodes })).toMatchObject({ count: 2, add: [{ count: 1 }] });

  const inMaintenance = size({ ...books([node('a')], [['a*', 'b']]), inMaintenance: new Set(['b']) });
  expect(inMaintenance).toMatchObject({ count: 2, add: [], reasonsToKeep: ['maintenance keeps b away'] });
  expect(total(inMaintenance.present)).toBe(2);
  expect(size(books([node('a'), node('b')], [['gone*']]))).toMatchObject({
    add: [],
    going: [],
    reasonsToKeep: { length: 1 },
  });
});

test('the headroom asks for a node, and lets go of it only with room to spare', () => {
  const at = (freeGB: number, standingNodes?: number) =>
    size(books([node('a', freeGB)], on('a', 8), (100 - freeGB) / 8), [], { standingNodes });
  expect(at(19).reason).toBe('1 more node is needed to restore the disk headroom on a.');
  expect([at(21), at(19), at(21, 2), at(26, 2)].map(({ count }) => count)).toEqual([1, 2, 2, 1]);

  const spare = (freeGB: number, standingNodes: number) =>
    size(books([node('a', freeGB), node('b', 100)], on('a', 8), (100 - freeGB) / 8), [], { standingNodes }).count;
  expect([spare(22, 2), spare(26, 2), spare(22, 1), spare(19, 1)]).toEqual([2, 1, 1, 2]);
});

test('a disk that other files fill asks for no node, and does not hide a lost replica', () => {
  const nodes = [node('a', 10), node('b', 10)];
  expect(size(books(nodes, [['a*', 'b']]))).toMatchObject({
    count: 2,
    incurable: [expect.stringMatching(/^Other files/)],
  });
  expect(size(books(nodes, [['a*', 'b', 'gone']])).count).toBe(3);
});

test('a split that waits for disk asks for a node, unless no disk would hold it', () => {
  const cluster = books([node('a', 40)], on('a', 3), 20);
  const [leader] = cluster.collections.get('books')?.shards[0]?.replicas ?? [];
  const needing = (gb: number) => size(cluster, [], { splits: leader && [{ leader, neededBytes: gb * 2 ** 30 }] });
  expect(needing(50)).toMatchObject({ count: 2, reason: '1 more node is needed to make room for a split on a.' });
  expect(needing(90)).toMatchObject({ count: 1, incurable: [expect.stringMatching(/too large to be split/)] });
});

test('the removable nodes are the cheapest that can go together', () => {
  const nodes = ['a', 'b', 'c', 'd'].map((name) => node(name));
  const layout = [
    ['a*', 'b'],
    ['a*', 'b'],
    ['a*', 'c'],
  ];
  expect(size(books(nodes, layout))).toMatchObject({ count: 2, going: ['d', 'c'] });
  const limited = size(books(nodes, layout), [FEW_CORES]);
  expect(limited).toMatchObject({ count: 3, going: ['d'] });
  expect(limited.reason).toMatch(/^1 node can go.*With one node fewer: books/);

  const pinned = { replica: '>0', shard: 'shard3', node: 'c' };
  expect(size(books(nodes, layout), [pinned]).going).toEqual(['d', 'b']);
});

test('no node is removable while a disk is unknown', () => {
  const sizing = size(books([node('a'), node('b'), 'c'], on('a', 1)));
  expect(sizing).toMatchObject({ going: [], reasonsToKeep: ['the readings of c are unknown'] });
});

/** Nodes of four processors, at a target of a half, so that each carries a load of two. */
function loaded(cluster: Cluster, toGrow: number, sizes: Record<string, number> = {}): CpuDemand {
  const processors = new Map([...cluster.liveNodes.keys()].map((name) => [name, sizes[name] ?? 4]));
  return { target: 0.5, toGrow, toShrink: 1.05 * toGrow, processors };
}

const plain = (...names: string[]) => names.map((name) => node(name));

test('load asks for nodes with the largest one lost, and lets go of one only with room to spare', () => {
  const cluster = books(plain('a', 'b', 'c', 'd'), [['a*', 'b']]);
  const at = (load: number, more = {}) => size(cluster, [], { spare: 1, cpu: loaded(cluster, load), ...more });
  expect([3, 3.9, 6, 6.1, 11].map((load) => at(load).count)).toEqual([3, 4, 4, 5, 7]);
  expect(at(3.9, { standingNodes: 3 }).count).toBe(3);
  expect(at(11)).toMatchObject({ limitedBy: 'cpu', reason: '3 more nodes are needed to carry the load.' });
  expect(at(5)).toMatchObject({ limitedBy: 'cpu', going: [] });
  expect(at(7, { cpu: loaded(cluster, 7, { a: 64 }) }).count).toBe(5);
});

test('a spare is room for a repair, by the rules and by the disks', () => {
  const pair = books(plain('a', 'b'), [['a*', 'b']]);
  const trio = books(plain('a', 'b', 'c'), [['a*', 'b', 'c']]);
  expect(size(pair, [], { spare: 1 })).toMatchObject({ count: 3, limitedBy: 'spare' });
  expect(size(trio, [], { spare: 2 }).count).toBe(5);
  expect(size(books(plain('a', 'b', 'c'), [['a*', 'b']]), [], { spare: 1 })).toMatchObject({ count: 3, going: [] });

  const layout = ['ab', 'bc', 'ca'].map(([leader, other]) => [`${leader}*`, `${other}`]);
  const withShardsOf = (gb: number) =>
    books(
      ['a', 'b', 'c'].map((name) => node(name, 100 - 2 * gb)),
      layout,
      gb,
    );
  expect([20, 30].map((gb) => size(withShardsOf(gb), [], { spare: 1 }).count)).toEqual([3, 4]);
});

test('a node with only single copies needs no spare, since nothing could be rebuilt', () => {
  const cluster = books(plain('a'), on('a', 2));
  expect([1, 3].map((load) => size(cluster, [], { spare: 1, cpu: loaded(cluster, load) }).count)).toEqual([1, 3]);
});

test('where a rule ties each replica to its zone, each zone needs its spare', () => {
  const cluster = books([node('a', 90, 'x'), node('b', 90, 'y')], [['a*', 'b']]);
  expect(Object.fromEntries(size(cluster, [ONE_PER_ZONE], { spare: 1 }).needed)).toEqual({ x: 2, y: 2 });
});

test('with a zone to spare, any two of three carry the load', () => {
  const cluster = books([node('a', 90, 'x'), node('b', 90, 'y'), node('c', 90, 'z')], [['a*', 'b', 'c']]);
  const sizing = size(cluster, [ONE_PER_ZONE], { spare: 'zone', cpu: loaded(cluster, 8) });
  expect([Object.fromEntries(sizing.needed), sizing.incurable]).toEqual([{ x: 2, y: 2, z: 2 }, []]);
  expect(size(books(plain('a', 'b'), [['a*', 'b']]), [], { spare: 'zone' })).toMatchObject({ count: 3, spare: 1 });
});

test('a replica that a trigger has no node for asks for one, unless none would take it', () => {
  const cluster = books(plain('a', 'b'), [['a*', 'b']]);
  const wanted = [{ collection: 'books', shard: 'shard1', type: 'NRT' as const }];
  expect(size(cluster, [], { wanted })).toMatchObject({ count: 3, limitedBy: 'wanted' });
  const zoned = books([node('a', 90, 'x'), node('b', 90, 'y')], [['a*', 'b']]);
  expect(size(zoned, [ONE_PER_ZONE], { wanted })).toMatchObject({ count: 2, incurable: { length: 1 } });
});

test('where only the last node can be stopped, none goes past one that must stay', () => {
  const cluster = books(plain('a', 'b', 'c', 'd'), on('d', 1));
  const stopOrder = (nodes: readonly string[]) => nodes.toReversed();
  expect(size(cluster, [], { stopOrder }).going).toEqual(['d', 'c', 'b']);
  expect(size(cluster, [{ replica: '<5', node: 'c' }], { stopOrder }).going).toEqual(['d']);
});
