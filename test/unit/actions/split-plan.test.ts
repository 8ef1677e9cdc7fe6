import { expect, test } from 'vitest';
import type { ActionContext, Plan } from '../../../src/actions/action.ts';
import { inactiveShardPlan } from '../../../src/actions/inactive-shard-plan.ts';
import { planSplits } from '../../../src/actions/intents/splits.ts';
import type { Cluster } from '../../../src/cluster/cluster.ts';
import { builtInModel, oneReplicaPerNode } from '../../../src/placement/built-ins.ts';
import { finish, type PlanRequest } from '../../../src/placement/planner.ts';
import type { Resize, SplitIntent } from '../../../src/triggers/index-size/intent.ts';
import { buildCluster, type CollectionSketch } from '../../support/clusters.ts';

const range = { min: 0, max: 2 ** 31 - 1 };
const shard = (sizeGB: number, ...replicas: string[]) => ({ sizeGB, replicas, range });
const ref = (name: string) => ({ collection: 'books', shard: name });
const resizes = (action: Resize['action'], ...names: string[]) =>
  names.map((name) => ({ ...ref(name), action, reason: 'size' }));

function books(shards: CollectionSketch['shards'], nodes = ['a', 'b']): Cluster {
  return buildCluster({ nodes: nodes.map((name) => ({ name, freeGB: 100 })), collections: { books: { shards } } });
}

function plan(cluster: Cluster, intent: Partial<SplitIntent>, request: Partial<PlanRequest> = {}) {
  const split = { splitMethod: 'rewrite', splitByPrefix: true } as const;
  const empty: SplitIntent = { kind: 'resizeShards', resizes: [], children: [], unsupportedOps: [], maxOps: 10, split };
  return finish(planSplits({ ...empty, ...intent }, { cluster, inFlight: [], ...request }));
}

test('a shard that lacks disk is unplaced, and takes no place among maxOps', () => {
  const cluster = books({ s1: shard(60, 'a*'), s2: shard(10, 'a*'), s3: shard(10, 'b*') });
  const { operations, unplaced } = plan(cluster, { resizes: resizes('SPLITSHARD', 's1', 's2', 's3'), maxOps: 1 });
  expect(operations).toEqual([{ ...resizes('SPLITSHARD', 's2')[0], splitMethod: 'rewrite', splitByPrefix: true }]);
  expect(unplaced).toMatchObject([{ shard: 's1', message: expect.stringMatching(/120.* GB.* on a/) as string }]);
});

test('splits on one node share its free disk, and link needs less', () => {
  const cluster = books({ s1: shard(30, 'a*'), s2: shard(30, 'a*') });
  const both = resizes('SPLITSHARD', 's1', 's2');
  expect(plan(cluster, { resizes: both }).unplaced).toMatchObject([{ shard: 's2' }]);
  expect(plan(cluster, { resizes: both, split: { splitMethod: 'link', splitByPrefix: false } }).unplaced).toEqual([]);
});

test('a split waits for the repair of a lost replica, and for a reading of the disk', () => {
  const cluster = books({ s1: shard(1, 'a*', 'dead'), s2: { replicas: ['a*'], range } });
  const planned = plan(cluster, { resizes: resizes('SPLITSHARD', 's1', 's2') });
  expect(planned).toMatchObject({ operations: [], unplaced: [{ shard: 's1' }, { shard: 's2' }] });
});

test('a shard that is being split, was split, or is filtered out is not planned', () => {
  const cluster = books({
    s1: shard(1, 'a*'),
    s1_0: { ...shard(1, 'a*'), state: 'construction', parent: 's1' },
    s2: { ...shard(1, 'a*'), state: 'inactive' },
    s3: shard(1, 'a*'),
  });
  const nothing = { operations: [], unplaced: [] };
  expect(plan(cluster, { resizes: resizes('SPLITSHARD', 's1', 's2') })).toMatchObject(nothing);
  expect(plan(cluster, { resizes: resizes('SPLITSHARD', 's3') }, { includes: () => false })).toMatchObject(nothing);
});

test('a replica is added by the rules, and a deleted one is never the leader', () => {
  const cluster = books({ s1: shard(1, 'a*'), s2: shard(1, 'a', 'b*') });
  const intent = { resizes: [...resizes('ADDREPLICA', 's1'), ...resizes('DELETEREPLICA', 's2')] };
  expect(plan(cluster, intent).operations).toMatchObject([
    { action: 'ADDREPLICA', shard: 's1', targetNode: 'b' },
    { action: 'DELETEREPLICA', shard: 's2', sourceNode: 'a' },
  ]);
});

test('only the children are moved to mend the rules', () => {
  const cluster = books({ s1_0: shard(1, 'a*', 'a'), s1_1: shard(1, 'a*', 'b'), s2: shard(1, 'a*', 'a') });
  expect(plan(cluster, { children: [ref('s1_0'), ref('s1_1')] })).toMatchObject({
    operations: [{ action: 'MOVEREPLICA', shard: 's1_0', targetNode: 'b' }],
    unplaced: [],
  });
});

test('a strict rule that a child cannot keep is unplaced, and a soft one is not', () => {
  const cluster = books({ s1_0: shard(1, 'a*', 'a') }, ['a']);
  const model = { ...builtInModel(cluster), constraints: [{ ...oneReplicaPerNode(cluster), strict: false }] };
  expect(plan(cluster, { children: [ref('s1_0')] }).unplaced).toMatchObject([{ shard: 's1_0' }]);
  expect(plan(cluster, { children: [ref('s1_0')] }, { model }).unplaced).toEqual([]);
});

test('InactiveShardPlanAction deletes only shards that have been inactive for more than ttl', async () => {
  const retired = (stateChangedAt?: number) => ({ ...shard(1, 'a*'), state: 'inactive' as const, stateChangedAt });
  const live = { ...shard(1, 'a*'), stateChangedAt: 0 };
  const cluster = books({ old: retired(0), recent: retired(1), undated: retired(), live });
  const built: Plan = { operations: [], unplaced: [], results: [], reports: new Map() };
  const context = { actionName: 'tidy', cluster, now: 48 * 3_600_000 + 1, plan: built } as ActionContext;
  await inactiveShardPlan.run(inactiveShardPlan.parameters.parse({}), context);
  expect(built.operations).toMatchObject([{ action: 'DELETESHARD', ...ref('old') }]);
  const report = { inactive: { books: ['old', 'recent', 'undated'] }, cleanup: { books: ['old'] } };
  expect(built.reports.get('tidy')).toEqual(report);
});
