import { expect, test } from 'vitest';
import type { ChangeInFlight } from '../../../src/cluster/change.ts';
import { replicaLost } from '../../../src/triggers/replica-lost/replica-lost.ts';
import type { CheckContext } from '../../../src/triggers/trigger.ts';
import { buildCluster, type ClusterSketch, type CollectionSketch } from '../../support/clusters.ts';
import { EngineRig } from '../../support/engine-rig.ts';

const wantedReplicas = { NRT: 2, TLOG: 0, PULL: 0 };
const books = (shards: CollectionSketch['shards'], nodes = 'abc'): ClusterSketch => ({
  nodes: [...nodes],
  collections: { books: { shards, wantedReplicas } },
});

/** One check a minute, with a `waitFor` of two. The result is what fired. */
function play(frames: ClusterSketch[], overrides: Partial<CheckContext> = {}, keys = {}): string {
  const parameters = replicaLost.parameters.parse(keys);
  let state: ReturnType<typeof replicaLost.state.parse> | undefined;
  const fired = frames.map((frame, minute) => {
    const context: CheckContext = {
      cluster: buildCluster(frame),
      now: minute * 60_000,
      waitForMs: 120_000,
      inFlight: [],
      covers: () => true,
      wantedReplicas: (collection, _shard, type) => collection.wantedReplicas[type],
      ...overrides,
    };
    const { due, state: checked } = replicaLost.check(parameters, state, context);
    const next = due ? replicaLost.settle(parameters, checked, due, context) : checked;
    state = replicaLost.state.parse(JSON.parse(JSON.stringify(next)));
    return due?.subjects.join().replaceAll('books/', '') ?? '-';
  });
  return fired.join(' ');
}

const lasting = (frame: ClusterSketch, minutes = 3) => Array.from({ length: minutes }, () => frame);
const down = books({ s1: ['a*', 'b:down'] });
const away = books({ s1: ['a*', 'b:down'] }, 'ac');
const short = books({ s1: ['a*'] });

test.each([
  ['fires for a replica that stays down', lasting(down), '- - s1/core_node2'],
  ['fires for a failed recovery', lasting(books({ s1: ['a*', 'b:recovery_failed'] })), '- - s1/core_node2'],
  ['fires for a shard that stays short', lasting(short), '- - s1/NRT'],
  ['leaves a dead node to nodeLost', lasting(away), '- - -'],
  ['counts from when a node came back', [down, away, ...lasting(down)], '- - - - s1/core_node2'],
  ['leaves a recovering replica alone', lasting(books({ s1: ['a*', 'b:recovering'] })), '- - -'],
  ['leaves shards without a leader alone', lasting(books({ s1: ['a:down', 'b:down'], s2: [] })), '- - -'],
  [
    'leaves a collection being restored alone',
    lasting(books({ s1: ['a*'], s2: { state: 'construction', replicas: ['b*'] } })),
    '- - -',
  ],
  [
    'leaves a split alone',
    lasting(books({ s1: ['a*'], s1_0: { state: 'recovery', parent: 's1', replicas: ['a*', 'b:down'] } })),
    '- - -',
  ],
  [
    'waits while a collection is losing replicas',
    [['a*', 'b', 'c'], ['a*', 'b'], ['a*'], []].map((s2) => books({ s1: ['a*'], s2 })),
    '- - - -',
  ],
])('replicaLost %s', (_name, frames, fired) => {
  expect(play(frames)).toBe(fired);
});

test('replicaLost passes over our own copies, our deliberate deletes and other collections', () => {
  const copy = { collection: 'books', shard: 's1', type: 'NRT', reason: '', core: 'books_s1_replica_n2' } as const;
  const inFlight: ChangeInFlight[] = [{ action: 'ADDREPLICA', targetNode: 'b', ...copy }];
  expect(play(lasting(down), { inFlight })).toBe('- - -');
  expect(play(lasting(short), { wantedReplicas: () => 1 })).toBe('- - -');
  expect(play(lasting(short), {}, { collections: 'films, logs' })).toBe('- - -');
});

test('replicaLost reports once what its actions do not mend', () => {
  expect(play(lasting(short, 7), { covers: () => false })).toBe('- - s1/NRT - - - -');
});

test('replicaLost without a waitFor warns, and still waits a moment', () => {
  expect(replicaLost.warnings?.({ collections: [] }, {})).toEqual([expect.stringMatching(/without a 'waitFor'/)]);
  expect(play(lasting(down, 2), { waitForMs: 0 })).toBe('- s1/core_node2');
});

async function mend(sketch: ClusterSketch, policy: object[] = []) {
  const rig = new EngineRig(sketch);
  const trigger = { name: 'rebuild', event: 'replicaLost', waitFor: '20s' };
  await rig.post(JSON.stringify({ 'set-cluster-policy': policy, 'set-trigger': trigger }));
  await rig.clock.run(90);
  return { rig, actions: rig.calls.map(({ action }) => action).join(' ') };
}

test('a down replica is rebuilt on another node before it is deleted', async () => {
  const { rig, actions } = await mend(down);
  expect([rig.layout(), actions]).toEqual([{ s1: 'a c' }, 'ADDREPLICA DELETEREPLICA']);
});

test.each([[[]], [[{ replica: 1, shard: '#EACH', node: '#ANY' }]]])(
  'a down replica is rebuilt in place when no other node fits, under the rules %j',
  async (policy) => {
    const { rig, actions } = await mend(books({ s1: ['a*', 'b:down'] }, 'ab'), policy);
    expect([rig.layout(), actions]).toEqual([{ s1: 'a b' }, 'DELETEREPLICA ADDREPLICA']);
  },
);

test('a down replica is kept when the rules would not let it back', async () => {
  const { rig, actions } = await mend(books({ s1: ['a*', 'b:down'] }, 'ab'), [{ replica: 0, node: 'b' }]);
  expect(actions).toBe('');
  expect(rig.said(/no node can take/)).not.toEqual([]);
});

test('a short shard gets what it lacks and no more', async () => {
  const { rig, actions } = await mend(books({ s1: ['a*'], s2: ['b*', 'dead'] }, 'ab'));
  expect([rig.layout(), actions]).toEqual([{ s1: 'a b', s2: 'b dead' }, 'ADDREPLICA']);
});

test('does not rebuild a failed copy of ours that is being removed', () => {
  expect(play(lasting(down), { abandonedCores: ['books_s1_replica_n2'] })).toBe('- - -');
});
