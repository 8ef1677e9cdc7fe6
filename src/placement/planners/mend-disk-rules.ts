import type { ReplicaChange, Unplaced } from '../../cluster/change.ts';
import { shardLabel } from '../../cluster/cluster.ts';
import { groupBy } from '../../lib/group-by.ts';
import { listed } from '../../lib/words.ts';
import type { DiskCountCheck } from '../checks/disk-count.ts';
import { totalCost } from '../checks/judge.ts';
import { byId, NONE, typeName } from '../ledger/ids.ts';
import { ruleInWords } from '../objection.ts';
import { anyObjects } from '../search/class-reach.ts';
import { NodeLoads } from '../search/node-loads.ts';
import type { Work } from '../work.ts';
import type { Draft } from './draft.ts';
import type { Motive } from './mender.ts';

/** Moves replicas, one at a time and each at most once, for as long as that brings a rule on free disk nearer. */
export function* mendDiskRules(draft: Draft, takes: (node: number) => boolean): Work<(ReplicaChange & Motive)[]> {
  const { inventory, ledger, judge, placement } = draft;
  const targets = [...inventory.nodes.keys()].filter((node) => judge.isOpen(node) && takes(node));
  const changes: (ReplicaChange & Motive)[] = [];
  const strictFirst = judge.diskCounts().sort((a, b) => Number(b.constraint.strict) - Number(a.constraint.strict));
  for (const check of strictFirst) {
    const motive = { reason: `to comply with ${ruleInWords(check.verdict)}`, rule: check.verdict.rule };
    const movable = offenders(draft, check).filter(
      (replica) => draft.mayMove(replica) && ledger.nodeOf(replica) === inventory.replicaNode[replica],
    );
    for (const [node, replicas] of groupBy(movable, (replica) => ledger.nodeOf(replica))) {
      // Nothing can be said of a disk that is not known.
      const left = new Set(Number.isNaN(ledger.finalFreeBytes(node)) ? [] : replicas);
      for (let replica; (replica = nextToGo(draft, check, node, left)) !== undefined; left.delete(replica)) {
        const target = yield* bestTarget(draft, check, replica, targets);
        if (target === undefined) continue;
        draft.move(replica, target, motive.reason);
        changes.push(...placement.changes.slice(-1).map((change) => ({ ...change, ...motive })));
      }
    }
  }
  return changes;
}

/** One entry for each rule on free disk and each scope that stays broken. */
export function unmendedDiskRules(draft: Draft): Unplaced[] {
  const { inventory, ledger, judge } = draft;
  return judge.diskCounts().flatMap((check) => {
    const byScope = groupBy(offenders(draft, check), (id) => check.scopeOf(ledger.shardOf(id), ledger.typeOf(id)));
    return [...byScope.values()].map((replicas) => {
      const { collection, name: shard } = inventory.shard(ledger.shardOf(replicas[0]));
      const who = check.constraint.scope === 'shard' ? shardLabel({ collection, shard }) : collection;
      const rule = `${ruleInWords(check.verdict)}${check.constraint.strict ? '' : ' (soft)'}`;
      const nodes = listed([...new Set(replicas.map((id) => byId(inventory.nodes, ledger.nodeOf(id))))], 3);
      const message = `${who} still breaks ${rule} at ${nodes}, and no move was found that mends it.\nAdd a node, free some disk, or relax the rule.`;
      return { collection, shard, type: typeName(ledger.typeOf(replicas[0])), message };
    });
  });
}

/** The replicas in a bucket that has too many of their scope, and those outside one that has too few. */
function offenders(draft: Draft, check: DiskCountCheck): number[] {
  const { ledger } = draft;
  const breaches = groupBy(check.breaches(), ({ scope }) => scope);
  return [...Array(breaches.size === 0 ? 0 : ledger.size).keys()].filter((replica) => {
    const [shard, node] = [ledger.shardOf(replica), ledger.nodeOf(replica)];
    const own =
      node === NONE || !draft.includes(shard) ? [] : breaches.get(check.scopeOf(shard, ledger.typeOf(replica)));
    return own?.some(({ lacks, nodes }) => nodes.includes(node) !== lacks);
  });
}

/** The smallest replica whose leaving takes the node over the limit, or else the largest. Followers go before leaders. */
function nextToGo({ inventory, ledger }: Draft, check: DiskCountCheck, node: number, replicas: ReadonlySet<number>) {
  const sized = [...replicas].map((id) => ({
    id,
    bytes: check.bytesOn(ledger.shardOf(id), node),
    leads: Number(inventory.isLeader(id)),
  }));
  const enough = sized.filter(({ bytes }) => check.crosses(node, bytes));
  const [first] =
    enough.length > 0
      ? enough.sort((a, b) => a.bytes - b.bytes || a.leads - b.leads)
      : sized.sort((a, b) => b.bytes - a.bytes || a.leads - b.leads);
  return first?.id;
}

/** Of the nodes where the replica mends the rule, the one that the other rules and then the preferences like best. */
function* bestTarget(
  draft: Draft,
  check: DiskCountCheck,
  replica: number,
  targets: readonly number[],
): Work<number | undefined> {
  const { inventory, ledger, judge, pace } = draft;
  const [shard, type, from] = [ledger.shardOf(replica), ledger.typeOf(replica), ledger.nodeOf(replica)];
  const checks = judge.checksOf(inventory.collectionOf(shard));
  const helpful: { to: number; cost: number }[] = [];
  for (const to of targets) {
    pace.spend(10 * checks.length);
    if (pace.isPauseDue()) yield;
    if (to === from || check.cost(shard, type, from, to) >= 0) continue;
    // A soft rule is not mended at the cost of another, or the two would take turns for ever.
    if (!check.constraint.strict && anyObjects(checks, shard, type, from, to)) continue;
    const cost = totalCost(checks, shard, type, from, to);
    if (cost < 0) helpful.push({ to, cost });
  }
  const { order } = new NodeLoads(ledger, draft.rankingFor(shard));
  return helpful.sort((a, b) => a.cost - b.cost || order(a.to, b.to))[0]?.to;
}
