import { z } from 'zod';
import type { Collection } from '../../cluster/cluster.ts';
import { isBeingBuilt } from '../../cluster/health.ts';
import { listed } from '../../lib/words.ts';
import { fateOf, mayStillAct, overseerIsLate } from '../async-call.ts';
import { callOf, type Entry } from '../entry.ts';
import { extraParams, shardFields, type OperationKind } from '../kind.ts';
import type { CollectionView, Observation } from '../observation.ts';
import { COLLECTION_COMMANDS, isRemoval, type CollectionCall } from '../operation.ts';
import { advance, failed, needless, refused, succeeded, wait, type Step } from '../step.ts';

const MOST_ATTEMPTS = 3;
const PROPERTY_SHOWS_WITHIN_MS = 2000;
/** Running them twice is the same as running them once. */
const REPEATABLE: readonly CollectionCall['command'][] = ['MODIFYCOLLECTION', 'CREATEALIAS'];

export const collectionCall = {
  schema: z.object({
    action: z.literal('CALL'),
    ...shardFields,
    shard: z.literal(''),
    command: z.enum(COLLECTION_COMMANDS),
    params: extraParams,
    nodes: z.array(z.string()).optional(),
    asyncId: z.string(),
  }),
  phases: ['checking', 'calling'],
  describe: ({ command, collection }) => `run ${command} on ${collection}`,
  withoutSecrets: (operation) => ({ ...operation, params: [] }),
  footprint: () => ({}),
  interest: () => ({ cores: [] }),
  progressOf: 'copy',
  nextStep,
} satisfies OperationKind<CollectionCall>;

/** Solr's status says how the call ended. Where Solr has lost track of it, the cluster's state does. */
function nextStep(entry: Entry, operation: CollectionCall, seen: Observation): Step {
  const { whole } = seen;
  if (!whole) throw new Error(`${operation.collection} was not read`);
  if (operation.command === 'COLLECTIONPROP') return setProperty(entry, operation, whole, seen);
  const { command } = operation;
  const request = callOf(entry, operation);
  const sighting = seen.requests.get(request.id);
  const running = `waiting for Solr to run ${command}`;
  if (!sighting) return { kind: 'blocked', note: `${running}: Solr does not answer` };
  if (sighting.state === 'completed') return succeeded(`Solr has run ${command}`);

  const isDone = showsEffect(entry, operation, whole.collection);
  if (sighting.state === 'failed') {
    // Solr reports a failure for a core that never came to be, and removes the records all the same.
    if (isRemoval(operation) && isDone) return succeeded(`Solr has run ${command}`);
    return { kind: 'finish', outcome: 'failed', note: sighting.message, httpStatus: sighting.httpStatus ?? 500 };
  }
  if (sighting.state === 'submitted' || sighting.state === 'running') {
    if (entry.phase === 'checking')
      return advance(entry, { phase: 'calling', call: { ...request, attempt: 1 } }, running);
    return sighting.state === 'submitted' && seen.stalled ? overseerIsLate(`run ${command}`) : wait(running);
  }

  const fate = fateOf(request, seen);
  const obstacle = whyNoCall(entry, operation, whole);
  const isUnsent = entry.phase === 'checking' && sighting.state === 'notfound';
  if (isUnsent && !obstacle) return send(entry, operation, whole, request.id, seen);
  if (fate.kind === 'pending') return wait(running);
  if (isUnsent && obstacle) return isRemoval(operation) ? needless(obstacle) : refused('collectionChanged', obstacle);
  if (isDone) return succeeded(`Solr gave no status of ${command}, and the cluster's state shows its effect`);

  const mayRepeat = !obstacle && request.attempt < MOST_ATTEMPTS;
  // A RESTORE into a collection that exists leaves no trace, and a second run would undo what was indexed since.
  const isTraceless = command === 'RESTORE' && entry.collectionId !== '';
  if (mayRepeat && fate.kind === 'lost' && (fate.mayArrive || !isTraceless))
    return send(entry, operation, whole, request.id, seen);
  if (mayRepeat && fate.kind === 'ended' && (REPEATABLE.includes(command) || isRemoval(operation)))
    return send(entry, operation, whole, `${operation.asyncId}-${request.attempt + 1}`, seen);
  if (mayStillAct(fate)) return wait(running);
  return failed(`It is not known how ${command} (async id ${request.id}) ended: Solr has lost track of it.`);
}

function send(entry: Entry, operation: CollectionCall, whole: CollectionView, id: string, { now }: Observation): Step {
  const { collection, shard, command, nodes } = operation;
  const last = callOf(entry, operation);
  const call = { id, attempt: id === last.id ? Math.max(1, last.attempt) : last.attempt + 1, sentAt: now };
  const nodeSet = nodes ? [['createNodeSet', openNodes(nodes, whole).join(',')] as const] : [];
  return {
    kind: 'call',
    entry: { ...entry, phase: 'calling', call },
    call: { action: 'CALL', collection, shard, command, params: [...operation.params, ...nodeSet] },
    requestId: id,
    note: `waiting for Solr to run ${command}`,
  };
}

/** Solr stores a property at once, and keeps no status of that. */
function setProperty(entry: Entry, operation: CollectionCall, whole: CollectionView, seen: Observation): Step {
  const obstacle = whyNoCall(entry, operation, whole);
  if (obstacle) return refused('collectionChanged', obstacle);
  const [name = '', value] = ['propertyName', 'propertyValue'].map((key) => paramOf(operation, key));
  if (whole.collection?.properties[name] === value) return succeeded(`the property ${name} is stored`);
  const last = callOf(entry, operation);
  if (seen.now - last.sentAt < PROPERTY_SHOWS_WITHIN_MS * 2 ** last.attempt)
    return wait(`storing the property ${name}`);
  if (last.attempt > MOST_ATTEMPTS)
    return failed(`Solr did not store the property ${name} of ${operation.collection}.`);
  return send(entry, operation, whole, `${operation.asyncId}-${last.attempt + 1}`, seen);
}

/** Safety rules 5 and 7. */
function whyNoCall({ collectionId }: Entry, operation: CollectionCall, whole: CollectionView): string | undefined {
  const { collection, nodes } = operation;
  if ((whole.collection?.id ?? '') !== collectionId) {
    if (collectionId === '') return `collection already exists: ${collection}`;
    return `Someone deleted ${collection} meanwhile.`;
  }
  const shard = paramOf(operation, 'shard');
  if (operation.command === 'CREATESHARD' && hasShard(whole.collection, shard))
    return `The shard ${collection}/${shard} already exists.`;
  if (nodes && openNodes(nodes, whole).length === 0) return `${listed(nodes)} can no longer take replicas.`;
  return undefined;
}

function openNodes(nodes: readonly string[], { liveNodes }: CollectionView): string[] {
  return nodes.filter((name) => liveNodes.has(name) && !liveNodes.get(name)?.draining);
}

function showsEffect({ collectionId }: Entry, operation: CollectionCall, collection: Collection | undefined): boolean {
  const isSame = collection?.id === collectionId;
  const isShardThere = isSame && hasShard(collection, paramOf(operation, 'shard'));
  if (operation.command === 'DELETE') return !isSame;
  if (operation.command === 'DELETESHARD') return !isShardThere;
  if (operation.command === 'CREATESHARD') return isShardThere;
  const isNew = collectionId === '' && collection !== undefined;
  if (operation.command === 'CREATE') return isNew;
  return operation.command === 'RESTORE' && isNew && !collection.shards.some(isBeingBuilt);
}

function hasShard(collection: Collection | undefined, shard: string | undefined): boolean {
  return collection?.shards.some(({ name }) => name === shard) ?? false;
}

function paramOf({ params }: CollectionCall, name: string): string | undefined {
  return params.find(([key]) => key === name)?.[1];
}
