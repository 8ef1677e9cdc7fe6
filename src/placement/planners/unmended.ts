import type { Unplaced } from '../../cluster/change.ts';
import { shardLabel } from '../../cluster/cluster.ts';
import { listed } from '../../lib/words.ts';
import { isCountedWith, type Breach, type Scope } from '../checks/breach.ts';
import { CountCheck } from '../checks/count.ts';
import { byId, typeName } from '../ledger/ids.ts';
import { ruleInWords, wordNoCopy, wordNoTarget } from '../objection.ts';
import { TrialMoves } from '../search/trial-moves.ts';
import type { Work } from '../work.ts';
import type { Draft } from './draft.ts';

export interface Unmended extends Unplaced {
  /** Which rule is broken where, without the remedy. */
  readonly breach: string;
}

/** One entry for each rule and scope that stays broken, with what stops the plainest remedy. */
export function* reportUnmended(draft: Draft, scopes: readonly Scope[]): Work<Unmended[]> {
  const { inventory, ledger, pace } = draft;
  const trial = new TrialMoves(draft, { mayMove: () => false });
  const unplaced: Unmended[] = [];
  for (const scope of scopes) {
    if (pace.isPauseDue()) yield;
    const { check } = scope;
    // Nobody asked for the spread over zones, so falling short of it is a risk and no failure.
    if (check.verdict.code === 'zone') continue;
    const buckets = check.brokenBuckets(scope.shard);
    const found = firstOffender(trial, scope, buckets);
    if (!found) continue;
    const { breach, replica } = found;
    const { collection, name: shard } = inventory.shard(ledger.shardOf(replica));
    const subject = { collection, shard, type: typeName(ledger.typeOf(replica)) };
    const names = check instanceof CountCheck ? check.scopes.bucketNames : inventory.nodes;
    const places = listed(
      buckets.map((bucket) => byId(names, bucket)),
      3,
    );
    const rule = `${ruleInWords(check.verdict)}${check.constraint.strict ? '' : ' (soft)'}`;
    const extent = check instanceof CountCheck ? check.constraint.scope : 'collection';
    const who = { shard: shardLabel(subject), collection, cores: 'The cluster' }[extent];
    const words = `${who} still breaks ${rule} at ${places}`;
    const headline = `${words}, and no chain of moves was found that mends it.`;
    unplaced.push({ ...subject, breach: words, message: `${headline}\n${obstacle(draft, breach, replica, subject)}` });
  }
  return unplaced;
}

function nodesOf({ check, bucket }: Breach): readonly number[] {
  return check instanceof CountCheck ? check.scopes.nodesIn(bucket) : [bucket];
}

function isLacking({ check, shard, bucket }: Breach): boolean {
  return check instanceof CountCheck && check.lacks(shard, bucket);
}

/** A replica that is one too many in its bucket, or that could fill a bucket which lacks one. */
function firstOffender(trial: TrialMoves, scope: Scope, buckets: readonly number[]) {
  const { ledger } = trial.draft;
  const { check } = scope;
  const isCounted = (replica: number) => isCountedWith(ledger, scope, replica);
  const own = trial.replicasOf(scope.shard);
  for (const bucket of buckets) {
    const breach = { ...scope, bucket };
    const nodes = nodesOf(breach);
    const isInside = (replica: number) => nodes.includes(ledger.nodeOf(replica));
    const replica =
      isLacking(breach) || (check instanceof CountCheck && check.scopes.around(scope.shard).countIn(bucket) === 0)
        ? (own.find((each) => isCounted(each) && !isInside(each)) ?? own[0])
        : (own.filter(isInside).find(isCounted) ?? nodes.flatMap((node) => trial.replicasOn(node)).find(isCounted));
    if (replica !== undefined) return { breach, replica };
  }
  return undefined;
}

function obstacle(draft: Draft, breach: Breach, replica: number, subject: Omit<Unplaced, 'message'>): string {
  const { inventory, ledger, judge, pace } = draft;
  const shard = ledger.shardOf(replica);
  const whyNoCopy = inventory.whyNoCopy(shard);
  if (whyNoCopy !== undefined) return wordNoCopy(subject, whyNoCopy);
  const inside = new Set(nodesOf(breach));
  const wantsMore = isLacking(breach);
  const targets = wantsMore ? [...inside] : [...inventory.nodes.keys()].filter((node) => !inside.has(node));
  if (targets.length === 0) return `No ${wantsMore ? '' : 'other '}node fits the rule. Add a node, or relax the rule.`;
  pace.spend(targets.length * judge.checks.length);
  const refusals = judge.refusals(shard, ledger.typeOf(replica), ledger.nodeOf(replica), targets);
  const isAnyOpen = [...refusals.values()].flat().length < targets.length;
  return isAnyOpen ? whyItStays(draft, replica) : wordNoTarget(subject, refusals);
}

function whyItStays({ inventory, busy }: Draft, replica: number): string {
  if (replica >= inventory.replicaCount || busy.has(replica)) return 'An operation is changing its replicas now.';
  const { name, node, state } = inventory.replica(replica);
  if (state !== 'active') return `${name} on ${node} is ${state}, and only active replicas are moved.`;
  return 'No move that is allowed would leave fewer rules broken. Add a node, or relax a rule.';
}
