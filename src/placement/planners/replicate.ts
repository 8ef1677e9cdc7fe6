import type { ReplicaType } from '../../cluster/cluster.ts';
import { CountCheck } from '../checks/count.ts';
import { byId, NONE, typeId } from '../ledger/ids.ts';
import { ruleInWords, wordNoCopy, wordRefusal } from '../objection.ts';
import type { Work } from '../work.ts';
import { Draft, type Placement, type PlanRequest } from './draft.ts';

/**
 * Gives each of these nodes one replica of every active shard it lacks, and more only where a rule demands them of
 * that node. Dead and `data:off` nodes are passed over.
 */
export function* replicateOnto(request: PlanRequest, nodes: readonly string[], type: ReplicaType): Work<Placement> {
  const draft = yield* Draft.open(request);
  const { inventory, ledger, judge } = draft;
  const targets = [...new Set(nodes)]
    .sort()
    .map((name) => inventory.nodeId(name))
    .filter((node) => judge.isOpen(node));
  for (let shard = 0; shard < inventory.shardCount; shard++) {
    const { collection, name, state } = inventory.shard(shard);
    if (state !== 'active' || !draft.includes(shard)) continue;
    const wanted = { collection, shard: name, type };
    const whyNoCopy = inventory.whyNoCopy(shard);
    for (const target of targets) {
      draft.pace.spend(judge.checks.length + 1);
      if (draft.pace.isPauseDue()) yield;
      if (ledger.replicasOfShardOn(shard, target) > 0) continue;
      if (whyNoCopy !== undefined) {
        draft.leaveUnplaced(wanted, wordNoCopy(wanted, whyNoCopy));
        break;
      }
      const targetNode = byId(inventory.nodes, target);
      const reason = `${targetNode} is to hold a replica of every shard`;
      const verdict = judge.verdict(shard, typeId(type), NONE, target);
      if (!verdict) draft.add(shard, typeId(type), target, reason);
      else draft.leaveUnplaced(wanted, wordRefusal({ action: 'ADDREPLICA', ...wanted, targetNode, reason }, verdict));
    }
  }
  for (let planned = NONE; planned < draft.placement.changes.length;) {
    planned = draft.placement.changes.length;
    yield* addDemanded(draft, targets, typeId(type));
  }
  return draft.placement;
}

/** At most one more of each shard on each node, so that a demand on a whole collection is shared among its shards. */
function* addDemanded(draft: Draft, targets: readonly number[], type: number): Work<void> {
  const { inventory, judge, pace } = draft;
  const demands = judge.checks
    .filter((check) => check instanceof CountCheck)
    .filter(({ isDemand, constraint }) => isDemand && 'eachNode' in constraint.buckets);
  for (const check of demands) {
    for (let shard = 0; shard < inventory.shardCount; shard++) {
      const isBound = check.binds(inventory.collectionOf(shard)) && check.scopes.selects(shard, type);
      if (!isBound || !draft.includes(shard) || inventory.whyNoCopy(shard) !== undefined) continue;
      for (const target of targets) {
        pace.spend(judge.checks.length + 1);
        if (pace.isPauseDue()) yield;
        const bucket = check.scopes.bucketOfNode(target);
        if (bucket !== NONE && check.lacks(shard, bucket) && !judge.verdict(shard, type, NONE, target))
          draft.add(shard, type, target, `to comply with ${ruleInWords(check.verdict)}`);
      }
    }
  }
}
