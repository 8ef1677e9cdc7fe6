import { describe, expect, test } from 'vitest';
import type { Entry } from '../../../src/operations/entry.ts';
import { nextStep } from '../../../src/operations/kinds.ts';
import type { CallSighting, Observation, SplitRoom } from '../../../src/operations/observation.ts';
import type { Operation } from '../../../src/operations/operation.ts';
import { buildCluster, type ShardSketch } from '../../support/clusters.ts';

const NOW = 1_000_000;
const subject = { collection: 'books', shard: 's1', reason: 'test' };
const SPLIT = { action: 'SPLITSHARD', ...subject, splitMethod: 'rewrite' } as const;
const DELETE: Operation = { action: 'DELETESHARD', ...subject };
const sent = (id: string) => ({ id, attempt: 1, sentAt: NOW - 40_000 });
const status = (state: 'running' | 'completed' | 'notfound'): CallSighting => ({ state, forMs: 10_000 });
const failure: CallSighting = { state: 'failed', message: 'boom', forMs: 10_000 };

interface PlanningInput extends Partial<Pick<Observation, 'stalled' | 'documents' | 'tenancy'>> {
  parent?: Partial<ShardSketch>;
  children?: Partial<ShardSketch>[];
  silent?: string;
  router?: string;
  collectionId?: string;
  requests?: Record<string, CallSighting>;
  room?: Partial<SplitRoom>;
}

function stepOf(entry: Partial<Entry>, situation: PlanningInput = {}) {
  const { parent, children = [], silent, router = 'compositeId', collectionId = 'first', requests, room } = situation;
  const halves = children.map((child, index): [string, ShardSketch] => [
    `s1_${index}`,
    { replicas: ['a*', 'c'], range: { min: index * 50, max: index * 50 + 49 }, ...child },
  ]);
  const s1 = { replicas: ['a*', 'b'], range: { min: 0, max: 99 }, ...parent };
  const { liveNodes, collections } = buildCluster({
    nodes: ['a', 'b', 'c'],
    collections: { books: { id: collectionId, router, shards: { s1, ...Object.fromEntries(halves) } } },
  });
  const collection = collections.get('books');
  const shard = collection?.shards[0];
  if (!collection || !shard) throw new Error('no shard');
  const answering = collection.shards.flatMap(({ replicas }) => replicas).filter(({ node }) => node !== silent);
  const started = entry.phase && { split: sent('split'), splitLeader: 'core_node1', splitEndedAt: NOW };
  return nextStep(
    { id: 'op', operation: SPLIT, collectionId: 'first', startedAt: 0, phase: 'checking', ...started, ...entry },
    {
      stalled: false,
      tasks: [],
      ...situation,
      now: NOW,
      view: { liveNodes, collection, shard, terms: new Map() },
      requests: new Map(Object.entries({ split: status('completed'), ...requests })),
      probes: new Map(answering.map(({ core }) => [core, { holdsDocuments: true, progressCounters: '' }])),
      splitRoom: {
        indexBytes: 100,
        freeDiskBytes: 200,
        promisedBytes: 0,
        admittedNodes: ['a', 'b', 'c'],
        ...room,
      },
    },
  );
}

const noting = (words: string) => ({ note: expect.stringContaining(words) });
const recovering = (follower = 'c:recovering') =>
  ({ state: 'recovery', parent: 's1', replicas: ['a*', follower] }) as const;
const BUILDING = { state: 'construction', parent: 's1', replicas: ['a*'] } as const;
const DONE: PlanningInput = { parent: { state: 'inactive' }, children: [{}, {}] };

describe('before a split', () => {
  test.each<[string, PlanningInput]>([
    ['implicit router', { router: 'implicit' }],
    ['no usable leader', { parent: { replicas: ['a:down', 'b:down'] } }],
    ['does not answer', { silent: 'a' }],
    ['is recovery_failed', { parent: { state: 'recovery_failed' } }],
    ['already being split', { children: [BUILDING] }],
    ['repaired first', { parent: { replicas: ['a*', 'dead'] } }],
    ['of free disk on a', { room: { freeDiskBytes: 199 } }],
    ['other operations need', { room: { promisedBytes: 1 } }],
    ['is unknown', { room: { freeDiskBytes: undefined } }],
    ['too few nodes', { room: { admittedNodes: ['a'] } }],
    ['holds only the tenant "acme!"', { tenancy: { soleTenant: 'acme!' } }],
  ])('it is refused with "%s"', (words, situation) => {
    expect(stepOf({}, situation)).toMatchObject({ outcome: 'refused', ...noting(words) });
  });

  test("the other replicas go to admitted nodes, and not to the leader's", () => {
    expect(stepOf({})).toMatchObject({ call: { action: 'SPLITSHARD', nodes: ['b', 'c'] } });
  });

  test('a link split needs little more disk than the index', () => {
    const operation = { ...SPLIT, splitMethod: 'link' } as const;
    expect(stepOf({ operation }, { room: { freeDiskBytes: 105 } }).kind).toBe('call');
    expect(stepOf({ operation }, { room: { freeDiskBytes: 104 } }).kind).toBe('finish');
  });

  test.each([DONE, { collectionId: 'later' }])('a split shard, or a later collection, is left alone', (situation) => {
    expect(stepOf({}, situation)).toMatchObject({ outcome: 'needless' });
  });
});

describe('during a split', () => {
  const splitting = { phase: 'splitting' } as const;

  test.each([status('completed'), failure, status('notfound')])('recovering children are awaited: %o', (split) => {
    expect(stepOf(splitting, { children: [recovering(), recovering()], requests: { split } }).kind).toBe('wait');
  });

  test('a queued split is awaited on a later collection of the same name, and undone there', () => {
    const aborting = { phase: 'undoing', failure: 'the collection is gone' } as const;
    const later = { collectionId: 'later' };
    expect(stepOf(aborting, { ...later, requests: { split: status('running') } }).kind).toBe('wait');
    expect(stepOf(aborting, { ...later, children: [recovering(), recovering()] })).toMatchObject({
      call: { action: 'DELETESHARD', shard: 's1_0' },
    });
    expect(stepOf(aborting, later)).toMatchObject({ outcome: 'failed' });
  });

  test('a request that Solr never got is sent again under its id', () => {
    expect(stepOf(splitting, { requests: { split: status('notfound') } })).toMatchObject({ requestId: 'split' });
  });

  test.each(['splitting', 'undoing'] as const)('children that turn active while %s are checked and kept', (phase) => {
    const step = stepOf({ phase, failure: 'x' }, { ...DONE, requests: { split: failure } });
    expect(step).toMatchObject({ entry: { phase: 'verifying', failure: undefined } });
  });

  test.each<[string, PlanningInput]>([
    ['lost dead', { children: [recovering(), recovering('dead:recovering')] }],
    ['lost dead', { parent: { replicas: ['a*', 'dead'] }, children: [BUILDING] }],
    ['leader changed', { parent: { replicas: ['a', 'b*'] }, children: [BUILDING] }],
    ['gave up recovering', { children: [recovering(), recovering('c:recovery_failed')] }],
    ['stopped progressing', { children: [recovering(), recovering()], stalled: true }],
    ['Solr said: boom', { requests: { split: failure } }],
    [
      'checkDiskSpace.enabled=false',
      { requests: { split: { ...failure, message: 'Only Prometheus and OpenMetrics metric formats supported' } } },
    ],
    ['Solr abandoned', { children: [{ state: 'recovery_failed', parent: 's1' }] }],
  ])('it is aborted with "%s"', (words, situation) => {
    expect(stepOf(splitting, situation)).toMatchObject({ entry: { phase: 'undoing' }, ...noting(words) });
  });
});

describe('aborting a split', () => {
  const undoing = { phase: 'undoing', failure: 'it broke' } as const;
  const children = [recovering('dead:recovering'), recovering()];

  test('the stuck child goes last, so that its sibling cannot turn active alone', () => {
    expect(stepOf(undoing, { children })).toMatchObject({ call: { action: 'DELETESHARD', shard: 's1_1' } });
    const deleting = { ...undoing, deleteChildren: [{ ...sent('child'), shard: 's1_1', number: 0 }] };
    const requests = { child: status('running') };
    expect(stepOf(deleting, { children, requests }).kind).toBe('wait');
    expect(stepOf(deleting, { children: [recovering('dead:recovering'), BUILDING], requests })).toMatchObject({
      call: { shard: 's1_0' },
    });
  });

  test('children that the running command could make active at any moment are not deleted', () => {
    const situation = { parent: { replicas: ['a*'] }, children: [BUILDING], requests: { split: status('running') } };
    expect(stepOf(undoing, situation).kind).toBe('wait');
    expect(stepOf(undoing, { ...situation, stalled: true }).kind).toBe('call');
  });

  test('it fails only once the command can build no more children', () => {
    expect(stepOf(undoing, { requests: { split: status('running') } }).kind).toBe('wait');
    expect(stepOf(undoing)).toMatchObject({ outcome: 'failed', note: 'it broke' });
  });
});

describe("checking the children for the parent's documents", () => {
  const child = { found: 200, deletesById: 0, deletesByQuery: 0 };
  const check = (missing: string[], second: Partial<typeof child> = {}) =>
    stepOf(
      { phase: 'verifying' },
      { ...DONE, documents: { sampled: 500, missing, children: [child, { ...child, ...second }] } },
    );

  test('it passes when nothing is missing, or deletes account for what is', () => {
    for (const step of [check([]), check(['x'], { deletesById: 1 })])
      expect(step).toMatchObject({ outcome: 'succeeded' });
  });

  test('it fails when more is missing than was deleted by id, or a child has nothing', () => {
    for (const step of [
      check(['x', 'y'], { deletesById: 1 }),
      check(['x'], { found: 0, deletesById: 1 }),
      check(['x'], { deletesByQuery: 1 }),
    ])
      expect(step).toMatchObject({ entry: { failure: expect.stringContaining('such as "x"') } });
  });

  test('a parent that someone deleted first is not a pass', () => {
    expect(stepOf({ phase: 'verifying', collectionId: 'earlier' }, DONE)).toMatchObject({ outcome: 'failed' });
  });

  test('a check that cannot be made is not a pass', () => {
    const situation = { ...DONE, documents: { error: 'HTTP 403' } };
    expect(stepOf({ phase: 'verifying' }, situation).kind).toBe('wait');
    expect(stepOf({ phase: 'verifying', splitEndedAt: 0 }, situation)).toMatchObject({
      kind: 'hold',
      ...noting('403'),
    });
  });
});

describe('deleting a shard', () => {
  test('an inactive parent whose children answer goes', () => {
    const step = stepOf({ operation: DELETE }, DONE);
    expect(step).toMatchObject({ kind: 'unload', replicas: [{ leader: false }, { leader: true }] });
    const unloaded = { operation: DELETE, phase: 'deleting', sourceUnload: { attempt: 1, at: NOW } } as const;
    expect(stepOf(unloaded, { ...DONE, parent: { state: 'inactive', replicas: [] } })).toMatchObject({
      call: { action: 'DELETESHARD', shard: 's1', keepFiles: true },
    });
  });

  test.each<[string, PlanningInput]>([
    ['not inactive', { parent: {} }],
    ['no hash range', { router: 'implicit' }],
    ['whole range', { children: [{}] }],
    ['whole range', { children: [{ range: { min: 0, max: 48 } }, {}] }],
    ['whole range', { children: [{}, recovering()] }],
    ['s1_1 has no usable leader', { children: [{}, { replicas: ['dead*'] }] }],
    ['does not answer', { children: [{}, { replicas: ['c*'] }], silent: 'c' }],
  ])('it is refused with "%s"', (words, situation) => {
    const step = stepOf({ operation: DELETE }, { ...DONE, ...situation });
    expect(step).toMatchObject({ outcome: 'refused', ...noting(words) });
  });
});
