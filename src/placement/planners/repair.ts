import { applyChanges } from '../../cluster/after-changes.ts';
import type { Unplaced } from '../../cluster/change.ts';
import { REPLICA_TYPES, type Cluster } from '../../cluster/cluster.ts';
import { redundancy, whyNoCopy } from '../../cluster/health.ts';
import { countOfType } from '../../cluster/replica-type.ts';
import { counted } from '../../lib/words.ts';
import { wordNoCopy } from '../objection.ts';
import type { Work } from '../work.ts';
import type { Placement, PlanRequest } from './draft.ts';
import { evacuate } from './evacuate.ts';
import { place, type WantedReplica } from './place.ts';

/** Rebuilds the replicas of every dead node that is not under maintenance. */
export function* rebuildLost(request: PlanRequest): Work<Placement> {
  const { liveNodes, collections } = request.cluster;
  const dead = new Set<string>();
  for (const { shards } of collections.values()) {
    for (const { replicas } of shards) for (const { node } of replicas) if (!liveNodes.has(node)) dead.add(node);
    yield;
  }
  for (const node of request.cluster.inMaintenance ?? []) dead.delete(node);
  return dead.size === 0 ? { changes: [], unplaced: [] } : yield* evacuate(request, [...dead]);
}

/** Adds what shards have fewer records of than their collection asks for, to the least redundant first. */
export function* addMissing(request: PlanRequest): Work<Placement> {
  const cluster: Cluster = yield* applyChanges(request.cluster, request.inFlight);
  const missing: (WantedReplica & { copies: number })[] = [];
  const unplaced: Unplaced[] = [];
  for (const collection of [...cluster.collections.values()].sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (request.includes?.(collection) === false) continue;
    for (const shard of collection.shards) {
      if (shard.state !== 'active') continue;
      for (const type of REPLICA_TYPES) {
        const wanted = collection.wantedReplicas[type];
        const held = countOfType(shard, type);
        if (held >= wanted) continue;
        const subject = { collection: collection.name, shard: shard.name, type };
        // `place` takes a shard without replicas for a new one; here it has lost them.
        const why = shard.replicas.length === 0 ? whyNoCopy(cluster, collection, shard) : undefined;
        const reason = `the shard has ${held} of the ${counted(wanted, `${type} replica`)} that its collection asks for`;
        if (why !== undefined) unplaced.push({ ...subject, message: wordNoCopy(subject, why) });
        else
          for (let more = 0; more < wanted - held; more++)
            missing.push({ ...subject, reason, copies: redundancy(cluster, shard) + more });
      }
    }
    yield;
  }
  if (missing.length === 0) return { changes: [], unplaced };
  missing.sort((a, b) => Number(a.type === 'PULL') - Number(b.type === 'PULL') || a.copies - b.copies);
  const placed = yield* place(request, missing);
  return { changes: placed.changes, unplaced: [...unplaced, ...placed.unplaced] };
}
