import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { LeaderChange } from '../../../src/cluster/change.ts';
import { withDraining, type Cluster, type Replica } from '../../../src/cluster/cluster.ts';
import { leadersOff, levelLeaders } from '../../../src/placement/planner.ts';
import { Random } from '../../../src/simulator/random.ts';
import { buildCluster } from '../../support/clusters.ts';

/** Each shard is given as its replicas, as in `a* b c:PULL`, and named by its place. */
function layout(shards: readonly string[], nodes = ['a', 'b', 'c', 'd', 'e']): Cluster {
  const sketches = Object.fromEntries(shards.map((replicas, place) => [`s${place}`, replicas.split(' ')]));
  return buildCluster({ nodes, collections: { books: { shards: sketches } } });
}

function edited(cluster: Cluster, edit: (replica: Replica) => Partial<Replica> | false | undefined): Cluster {
  const books = cluster.collections.get('books')!;
  const shards = books.shards.map((shard) => ({
    ...shard,
    replicas: shard.replicas.map((replica) => ({ ...replica, ...edit(replica) })),
  }));
  return { ...cluster, collections: new Map([['books', { ...books, shards }]]) };
}

const preferring = (cluster: Cluster, ...places: string[]) =>
  edited(
    cluster,
    ({ shard, node }) => places.includes(`${shard} ${node}`) && { properties: { 'property.preferredleader': 'true' } },
  );

function after(cluster: Cluster, moves: readonly LeaderChange[]): Cluster {
  const successors = new Map(moves.map(({ shard, successor }) => [shard, successor]));
  return edited(cluster, ({ shard, name }) => successors.has(shard) && { leader: successors.get(shard) === name });
}

function leads(cluster: Cluster): number[] {
  const counts = new Map([...cluster.liveNodes.keys()].map((node) => [node, 0]));
  for (const { replicas } of cluster.collections.get('books')!.shards)
    for (const { node, leader } of replicas) counts.set(node, (counts.get(node) ?? 0) + Number(leader));
  return [...counts.values()];
}

const brief = (moves: readonly LeaderChange[]) =>
  moves.map(({ shard, fromNode, toNode }) => `${shard} ${fromNode}>${toNode}`);

test('leads travel along a chain where the fullest and the emptiest node share no shard', () => {
  expect(brief(levelLeaders(layout(['a* b', 'a*', 'b* c'], ['a', 'b', 'c'])))).toEqual(['s0 a>b', 's2 b>c']);
});

test('no assignment is more level, none that is as level takes fewer moves, and a second plan is empty', () => {
  const nodes = ['a', 'b', 'c', 'd', 'e'];
  const shard = fc.shuffledSubarray(nodes, { minLength: 1, maxLength: 3 });
  const cost = (counts: number[], moves: number) => 100 * counts.reduce((sum, count) => sum + count ** 2, 0) + moves;
  const best = (shards: string[][], counts: number[], moves: number): number => {
    const [first, ...rest] = shards;
    if (!first) return cost(counts, moves);
    const withLeader = (node: string) => counts.map((count, place) => count + Number(nodes[place] === node));
    return Math.min(...first.map((node, place) => best(rest, withLeader(node), moves + Math.sign(place))));
  };
  fc.assert(
    fc.property(fc.array(shard, { minLength: 1, maxLength: 9, size: 'max' }), (shards) => {
      const cluster = layout(shards.map(([leader, ...others]) => [`${leader}*`, ...others].join(' ')));
      const moves = levelLeaders(cluster);
      expect(cost(leads(after(cluster, moves)), moves.length)).toBe(best(shards, [0, 0, 0, 0, 0], 0));
      expect(levelLeaders(after(cluster, moves))).toEqual([]);
    }),
    { numRuns: 200, seed: 1 },
  );
});

test('50,000 shards, each led by the first of its nodes, end within one of level', () => {
  const [random, nodes] = [new Random(1), Array.from({ length: 500 }, (_, place) => `n${1000 + place}`)];
  const shards = Array.from({ length: 50_000 }, () => {
    const [leader, ...others] = [...new Set([1, 2, 3].map(() => random.pick(nodes)))].sort();
    return [`${leader}*`, ...others].join(' ');
  });
  const cluster = layout(shards, nodes);
  const moves = levelLeaders(cluster);
  const counts = leads(after(cluster, moves));
  expect(Math.max(...counts) - Math.min(...counts)).toBeLessThanOrEqual(1);
});

test('a usable preferredLeader gets the lead and keeps it, and the other shards make up for that', () => {
  const cluster = layout(['a* b', 'a* b', 'a b*', 'a* b'], ['a', 'b']);
  expect(brief(levelLeaders(preferring(cluster, 's0 a', 's2 a')))).toEqual(['s1 a>b', 's2 b>a', 's3 a>b']);
  expect(levelLeaders(preferring(cluster, 's0 a', 's1 a', 's3 a'))).toEqual([]);
  expect(levelLeaders(preferring(layout(['a* b:down']), 's0 b'))).toEqual([]);
});

test('no lead goes to a replica or a node that cannot take it', () => {
  const cluster = layout(['a*', 'a*', 'a* b c d:PULL e:down dead']);
  const liveNodes = withDraining(cluster.liveNodes, ['b']);
  expect(brief(levelLeaders({ ...cluster, liveNodes }))).toEqual(['s2 a>c']);
  const closed = { ...cluster, liveNodes, inMaintenance: new Set(['c']) };
  expect([levelLeaders(closed), leadersOff(closed, 'a')]).toEqual([[], []]);
});

test('a shard that is busy, left out or recovering keeps its leader, which still counts', () => {
  const cluster = layout(['a* b', 'a* b c:recovering', 'a* b', 'a* b']);
  expect(brief(levelLeaders(cluster, { busy: new Set(['books/s0']) }))).toEqual(['s2 a>b', 's3 a>b']);
  expect(levelLeaders(cluster, { includes: () => false })).toEqual([]);
});

test('a node gives its leads to the preferredLeader, else to the node that leads least', () => {
  const cluster = preferring(layout(['a* b c', 'a* b c', 'a* b c', 'a*', 'b* a', 'a* b d']), 's0 a', 's5 b');
  expect(brief(leadersOff(cluster, 'a'))).toEqual(['s5 a>b', 's0 a>c', 's1 a>c', 's2 a>b']);
});
