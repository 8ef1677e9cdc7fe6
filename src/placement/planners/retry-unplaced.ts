import type { Unplaced } from '../../cluster/change.ts';
import type { Breach } from '../checks/breach.ts';
import { REFUSED } from '../checks/check.ts';
import type { ReplicaStep } from '../checks/together.ts';
import { NONE, typeId } from '../ledger/ids.ts';
import type { Work } from '../work.ts';
import type { Draft, Placement, PlanRequest, ReplicaOfShard } from './draft.ts';
import { brokenScopes, Mender } from './mender.ts';
import { inSequence, stepOf } from './sequence.ts';

const FRUITLESS_TRIALS = 40_000;
/** Up to this many replicas without a node are also tried all at once, for rules that only the whole number meets. */
const MOST_AT_ONCE = 12;
/** A plan up to this size is also searched for a layout that meets more lower bounds. */
const MOST_POLISHED = 200;
const STEPS_PER_MOTIVE = 10;

/** A replica for which no node was found at its turn. `replica` is `NONE` for a new one. */
export interface WithoutNode {
  readonly wanted: ReplicaOfShard;
  readonly replica: number;
  readonly reason: string;
}

/**
 * Ends a plan that chose one target at a time. Where an early choice stood in a later one's way, it chooses again;
 * it moves no replica that the plan leaves alone, and adds none but the secondary of a policy's `withCollection`.
 */
export function* retryUnplaced(request: PlanRequest, draft: Draft, homeless: readonly WithoutNode[]): Work<Placement> {
  const waiting = yield* placeLatecomers(draft, homeless);
  const { placement } = draft;
  const reports = new Map<Unplaced | undefined, WithoutNode>();
  for (const one of waiting) {
    if (draft.pace.isPauseDue()) yield;
    draft.leaveWithoutTarget(one.wanted, stepTo(draft, one, NONE).from);
    reports.set(placement.unplaced.at(-1), one);
  }
  const isSmall = placement.changes.length <= MOST_POLISHED;
  if (waiting.length === 0 && !isSmall) return placement;

  const look = new SecondLook(draft, waiting);
  yield* look.learnMotives();
  yield* look.houseAll();
  if (isSmall) yield* look.polish();
  if (look.mender.revision === 0) return placement;
  const { changes, isWhole } = yield* inSequence(request, look.mender.changes());
  if (!isWhole) return placement;
  const unplaced = placement.unplaced.filter((report) => {
    const one = reports.get(report);
    return !one || look.waiting.has(one);
  });
  return { changes, unplaced };
}

/** Later changes may have made room, or brought a secondary. Returns those that still have no node. */
function* placeLatecomers(draft: Draft, homeless: readonly WithoutNode[]): Work<WithoutNode[]> {
  const waiting = new Set(homeless);
  for (let planned = 0; planned < draft.placement.changes.length;) {
    planned = draft.placement.changes.length;
    for (const one of waiting) {
      if (draft.pace.isPauseDue()) yield;
      const { shard, type, from } = stepTo(draft, one, NONE);
      const target = draft.bestTarget(shard, type, from);
      if (target === NONE) continue;
      if (one.replica === NONE) draft.add(shard, type, target, one.reason);
      else draft.move(one.replica, target, one.reason);
      waiting.delete(one);
    }
  }
  return [...waiting];
}

function stepTo({ inventory, ledger }: Draft, { wanted, replica }: WithoutNode, to: number): ReplicaStep {
  const from = replica === NONE ? NONE : ledger.nodeOf(replica);
  return { replica, shard: inventory.shardId(wanted), type: typeId(wanted.type), from, to };
}

class SecondLook {
  readonly mender: Mender;
  readonly waiting: Set<WithoutNode>;
  /** The recorded replicas among them, by id. A chain that houses one may take another along. */
  private readonly leaving: Map<number, WithoutNode>;
  /** The id of the first replica that the plan adds. */
  private readonly firstNew: number;

  constructor(
    private readonly draft: Draft,
    waiting: readonly WithoutNode[],
  ) {
    this.waiting = new Set(waiting);
    this.leaving = new Map(waiting.filter(({ replica }) => replica !== NONE).map((one) => [one.replica, one]));
    this.firstNew = draft.ledger.size - draft.placement.changes.filter(({ action }) => action === 'ADDREPLICA').length;
    const mayMove = (replica: number) => replica >= this.firstNew || this.leaving.has(replica);
    this.mender = new Mender(draft, { mayMove }, FRUITLESS_TRIALS);
  }

  /** Tells the mender why the plan changes what it does. */
  *learnMotives(): Work<void> {
    const { draft } = this;
    let added = this.firstNew;
    for (const change of draft.placement.changes) {
      draft.pace.spend(STEPS_PER_MOTIVE);
      if (draft.pace.isPauseDue()) yield;
      const replica = change.action === 'ADDREPLICA' ? added++ : stepOf(draft, change).replica;
      this.mender.motives.set(replica, { reason: change.reason });
    }
  }

  *houseAll(): Work<void> {
    for (let before = Infinity; this.waiting.size < before;) {
      before = this.waiting.size;
      for (const one of this.waiting) if (!this.mender.isSpent) yield* this.house([one]);
    }
    if (this.waiting.size > 1 && this.waiting.size <= MOST_AT_ONCE) yield* this.house([...this.waiting]);
  }

  *polish(): Work<void> {
    const { draft, mender } = this;
    const shards = [...new Set([...mender.motives.keys()].map((replica) => draft.ledger.shardOf(replica)))];
    shards.sort((a, b) => a - b);
    for (let hasMended = true; hasMended;) {
      const strict = (yield* brokenScopes(draft, shards)).filter(({ check }) => check.constraint.strict);
      hasMended = yield* mender.mend(strict, { mayAdd: false });
    }
  }

  /** Puts them on nodes whatever the counts say, then looks for a chain that answers every objection. */
  private *house(group: readonly WithoutNode[]): Work<void> {
    const { draft, mender } = this;
    const { trial } = mender;
    for (const one of group) {
      if (draft.pace.isPauseDue()) yield;
      const target = this.firstGuess(stepTo(draft, one, NONE));
      if (target === undefined) break;
      trial.apply(stepTo(draft, one, target));
    }
    const chain = trial.steps.length === group.length ? yield* mender.search({ mayAdd: bringsSecondary }) : undefined;
    if (!chain) {
      while (trial.steps.length > 0) trial.undo();
      return;
    }
    mender.keep(chain, ({ replica }, index) => {
      const one = group[index] ?? this.leaving.get(replica);
      if (one) this.waiting.delete(one);
      return { reason: one?.reason ?? 'a collection that must lie beside it (withCollection) is placed there' };
    });
  }

  /** The least loaded node that lacks nothing but a secondary, else the least loaded that could ever take it. */
  private firstGuess({ shard, type, from }: ReplicaStep): number | undefined {
    const { inventory, judge, pace } = this.draft;
    const targets = this.mender.trial.targets();
    pace.spend(targets.length * judge.checks.length);
    const possible = targets.filter((node) => judge.arrivalCost(shard, type, node) !== REFUSED);
    const counts = judge
      .layoutChecksOf(inventory.collectionOf(shard))
      .filter(({ constraint }) => constraint.kind === 'count');
    const fits = (node: number) => counts.every((check) => check.cost(shard, type, from, node) !== REFUSED);
    return possible.find(fits) ?? possible[0];
  }
}

/** Solr's Affinity plugin never adds a secondary by itself, so its users expect none. */
function bringsSecondary({ check: { constraint } }: Breach): boolean {
  return constraint.kind === 'co-location' && !constraint.enforcedBySolr;
}
