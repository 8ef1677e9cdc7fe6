import { z } from 'zod';
import { shardLabel } from '../../cluster/cluster.ts';
import { fateOf, isPausing, isRunning, mayArrive, mayStillAct, nextAsyncCall, overseerIsLate } from '../async-call.ts';
import { childLeaders, whyNotReplaced } from '../child-shards.ts';
import { ourShard, type Entry } from '../entry.ts';
import { shardFields, type OperationKind } from '../kind.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { DeleteShard } from '../operation.ts';
import { failed, needless, refused, succeeded, wait, type Step } from '../step.ts';
import { hasJustUnloaded, needsUnload, unload, whyUnloadFailed } from '../unloading.ts';

const MOST_ATTEMPTS = 3;
const DELETING = 'deleting the inactive shard';

export const deleteShard = {
  schema: z.object({ action: z.literal('DELETESHARD'), ...shardFields }),
  phases: ['checking', 'deleting'],
  describe: (operation) => `delete the inactive shard ${shardLabel(operation)}`,
  withoutSecrets: (operation) => operation,
  footprint: () => ({}),
  interest: (_entry, _operation, view) => ({ cores: [...view.shard.replicas, ...childLeaders(view)] }),
  progressOf: 'copy',
  nextStep,
} satisfies OperationKind<DeleteShard>;

/** A split's parent is to go. One whose check failed never comes here: its split still holds the shard. */
function nextStep(entry: Entry, { collection, shard }: DeleteShard, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  const sent = entry.deleteSource;
  if (!view) {
    if (entry.phase === 'checking') return needless('the shard no longer exists');
    return isRunning(sent, seen) && !seen.stalled ? wait(DELETING) : succeeded('the inactive shard is deleted');
  }

  const fate = fateOf(sent, seen);
  if (fate.kind === 'pending') return seen.stalled ? overseerIsLate('delete the shard') : wait(DELETING);
  if (fate.kind === 'ended' && (sent?.attempt ?? 0) >= MOST_ATTEMPTS)
    return failed(`Solr did not delete the shard: ${fate.failure ?? 'it gave no reason'}`);
  if (isPausing(sent, fate) || (hasJustUnloaded(entry, seen) && view.shard.replicas.length > 0)) return wait(DELETING);

  const obstacle = whyShardStays(view, seen) ?? whyUnloadFailed(entry, view.shard.replicas, seen);
  if (obstacle) {
    if (entry.phase === 'checking') return refused('shardNeeded', obstacle);
    return mayStillAct(fate) || mayArrive(entry.sourceUnload?.at, seen) ? wait(DELETING) : failed(obstacle);
  }
  // The leader goes last, so that no follower starts an election.
  const cores = view.shard.replicas.filter((replica) => needsUnload(entry, replica, seen));
  if (cores.length > 0)
    return unload(
      entry,
      cores.toSorted((a, b) => Number(a.leader) - Number(b.leader)),
      DELETING,
      seen,
    );
  const deleteSource = nextAsyncCall(entry, 'deleteSource', seen);
  return {
    kind: 'call',
    entry: { ...entry, phase: 'deleting', deleteSource },
    call: { action: 'DELETESHARD', collection, shard, keepFiles: true },
    requestId: deleteSource.id,
    note: DELETING,
  };
}

function whyShardStays(view: ShardView, seen: Observation): string | undefined {
  // Solr deletes a shard without a range in any state, with its documents.
  if (view.collection.router === 'implicit' || !view.shard.range)
    return 'the shard has no hash range, so no other shard has its documents';
  if (view.shard.state !== 'inactive') return `the shard is ${view.shard.state}, not inactive`;
  return whyNotReplaced(view, seen.probes);
}
