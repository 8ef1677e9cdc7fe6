import { shardLabel, type ShardRef } from '../../cluster/cluster.ts';
import { isBeingBuilt, isInTransition } from '../../cluster/health.ts';
import { messageOf } from '../../lib/errors.ts';
import { childLeaders, whyNotReplaced } from '../../operations/child-shards.ts';
import { describeWait } from '../../operations/locks.ts';
import type { CoreProbe, ShardView } from '../../operations/observation.ts';
import { RequestFailure } from '../../requests/job.ts';
import { isOn } from './actions.ts';
import type { Call } from './own-actions.ts';
import type { CollectionsParts } from './parts.ts';

/** Holds a DELETESHARD that is passed on to the safety rules. With `force=true`, only to rule 10. */
export async function checkShardDelete(
  ref: ShardRef,
  { params, caller }: Call,
  parts: CollectionsParts,
): Promise<void> {
  const { source, log } = parts;
  const unreadable = (error: unknown): never => {
    throw new RequestFailure(503, `ZooKeeper could not be read (${messageOf(error)}). Nothing was done.`);
  };
  const view = await source.readShard(ref).catch(unreadable);
  if (!view) return;
  const loss = await whatWouldBeLost(view, parts);
  if (loss && !isOn(params, 'force'))
    throw new RequestFailure(409, `${shardLabel(ref)} is kept: ${loss}. To delete it all the same, add force=true.`);

  // Safety rule 10: Solr would queue the delete, and run it whatever happens meanwhile.
  const tasks = await source.readTasks(ref.collection).catch(unreadable);
  const holder = tasks.find(({ shard }) => shard === undefined || shard === ref.shard);
  if (holder) {
    const cause = `The delete would be ${describeWait(holder, ref.collection)}, and could not be called back`;
    throw new RequestFailure(503, `${cause}. Nothing was done. Send it again afterwards.`);
  }
  if (loss) log.warn({ caller }, `${caller} has ${shardLabel(ref)} deleted by force, although ${loss}`);
}

/** An active shard of the implicit router is a partition that its owner may drop. Solr refuses any other active one. */
async function whatWouldBeLost(view: ShardView, { solr, status }: CollectionsParts): Promise<string | undefined> {
  const { collection, shard } = view;
  const split = status().operations.find(
    ({ operation }) =>
      operation.action === 'SPLITSHARD' &&
      operation.collection === collection.name &&
      (operation.shard === shard.name || (operation.shard === shard.parent && isBeingBuilt(shard))),
  );
  if (split) return `the split of ${split.operation.shard} is not over (${split.note})`;
  // Solr retires a parent once the children that are left have recovered, even if their sibling is gone.
  if (shard.state === 'recovery' || (!isBeingBuilt(shard) && isInTransition(collection, shard)))
    return 'it is part of a split under way, which could end with half of the documents unserved';
  if (shard.state !== 'inactive' || !shard.range) return undefined;

  const probes = new Map<string, CoreProbe>();
  for (const leader of childLeaders(view)) {
    const probe = await solr.probeCore(leader);
    if (probe) probes.set(leader.core, probe);
  }
  const obstacle = whyNotReplaced(view, probes);
  return obstacle && `${obstacle}, so it may be the only copy of its documents`;
}
