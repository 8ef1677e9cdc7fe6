import { isCountedWith, type Breach } from '../checks/breach.ts';
import type { CoLocationCheck } from '../checks/co-location.ts';
import { CountCheck } from '../checks/count.ts';
import type { ReplicaStep } from '../checks/together.ts';
import { NONE } from '../ledger/ids.ts';
import type { TrialMoves } from './trial-moves.ts';

/** How many of a bucket's easiest replicas are offered to the target finder. */
const SHORTLIST = 32;

/** Every step that brings a breach nearer to its rule, the likeliest first, whatever other rules say of it. */
export function remedies(trial: TrialMoves, breach: Breach, mayAdd: boolean): Iterable<ReplicaStep> {
  const { check, shard, bucket } = breach;
  return check instanceof CountCheck
    ? countRemedies(trial, check, shard, bucket, mayAdd)
    : coLocationRemedies(trial, check, shard, bucket, mayAdd);
}

/** A few moves, each to the node that the replica likes best. Most breaches need no more. */
export function* likelyRemedies(trial: TrialMoves, { check, shard, bucket }: Breach): Iterable<ReplicaStep> {
  if (!(check instanceof CountCheck)) return;
  const { draft } = trial;
  const isLacking = check.lacks(shard, bucket);
  if (isLacking && check.constraint.scope !== 'shard') return;
  const replicas = isLacking ? outside(trial, check, shard, bucket) : inside(trial, check, shard, bucket);
  for (const replica of [...replicas].slice(0, SHORTLIST)) {
    const step = trial.moveOf(replica, NONE);
    const to = draft.bestTarget(step.shard, step.type, step.from);
    if (trial.takes(to)) yield { ...step, to };
  }
}

/** False when the rule's own arithmetic leaves no way: no bucket has room, or none has a replica to spare. */
export function movesMayHelp(trial: TrialMoves, { check, shard, bucket }: Breach): boolean {
  if (!(check instanceof CountCheck)) return true;
  const { scopes } = check;
  const tally = scopes.around(shard);
  const { min, max, except } = scopes.boundsAt(tally.total);
  if (except !== undefined) return true;
  trial.draft.pace.spend(scopes.bucketCount);
  if (tally.countIn(bucket) < min) {
    const needed = tally.counts.reduce((sum, count) => sum + Math.min(count, min), 0);
    return tally.total > needed && scopes.nodesIn(bucket).some((node) => trial.takes(node));
  }
  return scopes.bucketOf.some((other, node) => (other === NONE || tally.countIn(other) < max) && trial.takes(node));
}

function* countRemedies(trial: TrialMoves, check: CountCheck, shard: number, bucket: number, mayAdd: boolean) {
  const { scopes, constraint } = check;
  const tally = scopes.around(shard);
  const count = tally.countIn(bucket);
  const { min, max, except } = scopes.boundsAt(tally.total);
  const isInside = (node: number) => scopes.bucketOfNode(node) === bucket;
  if (count > max || count === except)
    for (const replica of inside(trial, check, shard, bucket))
      for (const to of trial.targets()) if (!isInside(to)) yield trial.moveOf(replica, to);
  if (count >= min && count !== except) return;
  const nodes = scopes.nodesIn(bucket);
  const targets = nodes.length > 1 ? trial.targets().filter(isInside) : nodes.filter((node) => trial.takes(node));
  if (targets.length === 0) return;
  if (mayAdd && count < min && check.isDemand)
    for (const other of shardsToGrow(trial, check, shard))
      for (const to of targets) yield trial.addOf(other, to, constraint.type);
  for (const replica of outside(trial, check, shard, bucket)) for (const to of targets) yield trial.moveOf(replica, to);
}

function inside(trial: TrialMoves, check: CountCheck, shard: number, bucket: number): number[] {
  const { ledger } = trial.draft;
  const { scopes, constraint } = check;
  const replicas =
    constraint.scope === 'shard'
      ? trial.replicasOf(shard).filter((replica) => scopes.bucketOfNode(ledger.nodeOf(replica)) === bucket)
      : scopes.nodesIn(bucket).flatMap((node) => trial.replicasOn(node));
  return counted(trial, check, shard, replicas);
}

/** From the fullest buckets first, and only as far as the caller reads. */
function* outside(trial: TrialMoves, check: CountCheck, shard: number, bucket: number): Iterable<number> {
  const { inventory, ledger, pace } = trial.draft;
  const { scopes, constraint } = check;
  const isOutside = (node: number) => scopes.bucketOfNode(node) !== bucket;
  if (constraint.scope === 'shard') {
    const replicas = trial.replicasOf(shard).filter((replica) => isOutside(ledger.nodeOf(replica)));
    return yield* counted(trial, check, shard, replicas);
  }
  const tally = scopes.around(shard);
  const fullness = (node: number) => tally.counts[scopes.bucketOfNode(node)] ?? tally.total;
  const donors = [...inventory.nodes.keys()].filter((node) => isOutside(node) && fullness(node) > 0);
  pace.spend(5 * donors.length);
  donors.sort((a, b) => fullness(b) - fullness(a) || ledger.coresOn(b) - ledger.coresOn(a));
  for (const node of donors) yield* counted(trial, check, shard, trial.replicasOn(node));
}

function counted(trial: TrialMoves, check: CountCheck, around: number, replicas: readonly number[]): number[] {
  const scope = { check, shard: around };
  return trial.movable(replicas.filter((replica) => isCountedWith(trial.draft.ledger, scope, replica)));
}

/** The least redundant first. A shard with a replica on a dead node needs that one rebuilt, not one more. */
function shardsToGrow(trial: TrialMoves, check: CountCheck, around: number): number[] {
  const { inventory, ledger, busy } = trial.draft;
  const awaitsRebuild = (shard: number) => {
    for (let replica = ledger.firstOf(shard); replica !== NONE; replica = ledger.nextOf(replica))
      if (ledger.nodeOf(replica) === NONE && !busy.has(replica)) return true;
    return false;
  };
  return (check.constraint.scope === 'shard' ? [around] : shardsOf(trial, inventory.collectionOf(around)))
    .filter((shard) => check.scopes.selectsShard(shard) && mayCopy(trial, shard) && !awaitsRebuild(shard))
    .map((shard) => ({ shard, copies: trial.replicasOf(shard).length, bytes: inventory.bytesOf(shard) }))
    .sort((a, b) => a.copies - b.copies || a.bytes - b.bytes)
    .map(({ shard }) => shard);
}

function* coLocationRemedies(trial: TrialMoves, check: CoLocationCheck, around: number, node: number, mayAdd: boolean) {
  const { inventory, ledger } = trial.draft;
  const isNamesake = (shard: number) =>
    !check.constraint.shardByShard || inventory.shard(shard).name === inventory.shard(around).name;
  const secondaries = trial.takes(node) ? shardsOf(trial, check.secondary).filter(isNamesake) : [];
  if (mayAdd) for (const shard of secondaries) if (mayCopy(trial, shard)) yield trial.addOf(shard, node);
  for (const replica of trial.movable(secondaries.flatMap((shard) => trial.replicasOf(shard))))
    if (ledger.nodeOf(replica) !== node) yield trial.moveOf(replica, node);

  const isPrimary = (shard: number) => inventory.collectionOf(shard) === check.primary && isNamesake(shard);
  const stranded = trial.movable(trial.replicasOn(node).filter((replica) => isPrimary(ledger.shardOf(replica))));
  const others = trial.targets().filter((to) => to !== node);
  for (const hasSecondary of [true, false])
    for (const replica of stranded)
      for (const to of others) if (check.hasSecondary(around, to) === hasSecondary) yield trial.moveOf(replica, to);
}

function shardsOf({ draft }: TrialMoves, collection: number): number[] {
  if (collection === NONE) return [];
  const first = draft.inventory.firstShard[collection] ?? 0;
  const end = draft.inventory.firstShard[collection + 1] ?? 0;
  draft.pace.spend(end - first);
  return Array.from({ length: end - first }, (_, index) => first + index);
}

function mayCopy({ draft }: TrialMoves, shard: number): boolean {
  return draft.includes(shard) && draft.inventory.whyNoCopy(shard) === undefined;
}
