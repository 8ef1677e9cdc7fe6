import { expect, test } from 'vitest';
import type { LiveNode } from '../../../src/cluster/cluster.ts';
import type { Entry } from '../../../src/operations/entry.ts';
import type { MoveLeader } from '../../../src/operations/operation.ts';
import { buildCluster } from '../../support/clusters.ts';
import { NOW, stepOf, type PlanningInput } from './situation.ts';

const operation: MoveLeader = {
  ...{ action: 'MOVELEADER', collection: 'books', shard: 's1', reason: 'test' },
  ...{ successor: 'core_node2', fromNode: 'a', toNode: 'b' },
};
const first = (input: Partial<PlanningInput> = {}) => stepOf({ operation }, { replicas: ['a*', 'b', 'new'], ...input });
const later = (replicas: string[], handOver: Partial<Entry['handOver']> = {}) =>
  stepOf(
    { operation, phase: 'electing', handOver: { replica: 'core_node1', attempt: 1, at: NOW - 20_000, ...handOver } },
    { replicas },
  );

function successorIs(mark: Partial<LiveNode>): Partial<PlanningInput> {
  const cluster = buildCluster({
    nodes: ['a', 'b'],
    collections: { books: { id: 'first', shards: { s1: ['a*', 'b'] } } },
  });
  const collection = cluster.collections.get('books')!;
  const liveNodes = new Map(cluster.liveNodes).set('b', { ...cluster.liveNodes.get('b')!, ...mark });
  return { more: { view: { liveNodes, collection, shard: collection.shards[0]!, terms: new Map() } } };
}

test('the indexes are compared, and then the rivals and the leader go to the back of the queue', () => {
  expect(first({ comparison: 'none' })).toMatchObject({ kind: 'wait', compare: { test: 'same' } });
  const step = first();
  expect(step).toMatchObject({
    kind: 'handOver',
    entry: { phase: 'electing' },
    replica: { node: 'a' },
    succession: { successor: { node: 'b' }, rivals: [{ node: 'new' }] },
  });
  expect(step).not.toHaveProperty('succession.differs');
});

test('it holds while replicas differ', () => {
  const difference: Entry['difference'] = [
    { name: 'core_node1', node: 'a', documents: 2 },
    { name: 'core_node2', node: 'b', documents: 1 },
  ];
  const comparison = { kind: 'differ', difference } as const;
  expect(first({ comparison })).toMatchObject({ kind: 'advance', entry: { difference } });
  expect(stepOf({ operation, difference }, { comparison, replicas: ['a*', 'b'] }).kind).toBe('hold');
});

test('it waits for a quiet moment where an election can drop updates', () => {
  const quietFor = (quietForMs: number) => first({ more: { lossyElection: { cause: 'Solr is old', quietForMs } } });
  expect([quietFor(1000).kind, quietFor(5000).kind]).toEqual(['blocked', 'handOver']);
});

test.each([[['a', 'b*', 'new']], [['a', 'b', 'new*']], [['a', 'b']]])('it is needless with %j', (replicas) => {
  expect(first({ replicas })).toMatchObject({ outcome: 'needless' });
});

test.each<[string, Partial<PlanningInput>]>([
  ['no replica core_node2 on b', { replicas: ['a*'] }],
  ['PULL', { replicas: ['a*', 'b:PULL'] }],
  ['not usable', { replicas: ['a*', 'b:recovering'] }],
  ['up to date', { terms: { core_node1: 2, core_node2: 1, core_node3: 2 } }],
  ['on b does not answer', { silent: ['b'] }],
  ['on new does not answer', { silent: ['new'] }],
  ['being split', { otherShards: { s1_0: { replicas: ['a'], state: 'construction', parent: 's1' } } }],
  ['about to restart', successorIs({ restarting: true })],
  ['being drained', successorIs({ draining: true })],
])('it is refused: %s', (words, input) => {
  expect(first(input)).toMatchObject({ outcome: 'refused', code: 'cannotLead', note: expect.stringContaining(words) });
});

test('it succeeds only once the chosen replica leads', () => {
  expect(later(['a', 'b', 'new']).kind).toBe('wait');
  expect(later(['a', 'b*', 'new'], { electedAt: NOW - 3000 })).toMatchObject({ outcome: 'succeeded' });
  expect(later(['a', 'b', 'new*'])).toMatchObject({ kind: 'handOver', replica: { node: 'new' } });
  expect(later(['a', 'b', 'new*'], { attempt: 3 })).toMatchObject({ outcome: 'failed' });
  expect(later(['a', 'b', 'new'], { at: 0 })).toMatchObject({ outcome: 'failed' });
});
