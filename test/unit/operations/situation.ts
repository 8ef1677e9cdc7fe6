import type { Entry } from '../../../src/operations/entry.ts';
import { nextStep } from '../../../src/operations/kinds.ts';
import type { CallSighting, Comparison, Observation } from '../../../src/operations/observation.ts';
import type { Operation } from '../../../src/operations/operation.ts';
import { buildCluster, type CollectionSketch } from '../../support/clusters.ts';

export const NOW = 1_000_000;
export const subject = {
  collection: 'books',
  shard: 's1',
  type: 'NRT',
  reason: 'test',
  replica: 'core_node1',
  sourceNode: 'a',
} as const;
export const MOVE: Operation = { action: 'MOVEREPLICA', ...subject, targetNode: 'new' };
export const DELETE: Operation = { action: 'DELETEREPLICA', ...subject };
export const sent = (id: string, attempt = 1, agoMs = 60_000) => ({ id, attempt, sentAt: NOW - agoMs });
export const ended = (message?: string): CallSighting => ({
  ...(message ? { state: 'failed', message } : { state: 'completed' }),
  forMs: 60_000,
});

export interface PlanningInput {
  /** The source is on `a`, and our copy on `new`. */
  replicas: string[];
  dead?: string[];
  silent?: string[];
  empty?: string[];
  terms?: Record<string, number>;
  requests?: Record<string, CallSighting>;
  otherShards?: CollectionSketch['shards'];
  collectionId?: string;
  placementRefusal?: string;
  /** What a comparison of indexes finds, if the step asks for one. By default they agree. */
  comparison?: Comparison | 'none';
  more?: Partial<Observation>;
}

export function stepOf(
  entry: Partial<Entry>,
  { replicas, dead = [], silent = [], empty = [], ...rest }: PlanningInput,
) {
  const { liveNodes, collections } = buildCluster({
    nodes: ['a', 'b', 'new'].filter((node) => !dead.includes(node)),
    collections: { books: { id: rest.collectionId ?? 'first', shards: { s1: replicas, ...rest.otherShards } } },
  });
  const collection = collections.get('books');
  const shard = collection?.shards[0];
  if (!collection || !shard) throw new Error('no shard');
  const answering = shard.replicas.filter(({ node }) => !dead.includes(node) && !silent.includes(node));
  const started = entry.phase &&
    entry.operation !== DELETE && {
      core: shard.replicas.find(({ node }) => node === 'new')?.core ?? 'ours',
      add: sent('add'),
      originals: ['core_node1'],
    };
  const whole: Entry = {
    id: 'op',
    operation: MOVE,
    collectionId: 'first',
    startedAt: 0,
    phase: 'checking',
    ...started,
    ...entry,
  };
  const seen: Observation = {
    now: NOW,
    view: { liveNodes, collection, shard, terms: new Map(Object.entries(rest.terms ?? {})) },
    requests: new Map(Object.entries({ add: ended(), ...rest.requests })),
    probes: new Map(
      answering.map(({ core, node }) => [core, { holdsDocuments: !empty.includes(node), progressCounters: '' }]),
    ),
    tasks: [],
    stalled: false,
    placement: { refusal: rest.placementRefusal },
    deleteVeto: { refusal: undefined },
    ...rest.more,
  };
  const step = nextStep(whole, seen);
  const { comparison = { kind: 'agree' } } = rest;
  if (!('compare' in step) || !step.compare || comparison === 'none') return step;
  return nextStep(whole, { ...seen, compared: { question: step.compare, comparison, endedAt: NOW } });
}
