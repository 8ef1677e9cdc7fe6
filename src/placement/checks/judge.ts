import { byId, NONE } from '../ledger/ids.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { Constraint } from '../model.ts';
import { HOLDS_SHARD, IN_MAINTENANCE, LEAVING, NO_DATA, type Objection } from '../objection.ts';
import { Effect, type LayoutCheck } from './breach.ts';
import { REFUSED, type Check, type LedgerStep } from './check.ts';
import { CoLocationCheck } from './co-location.ts';
import { CountCheck } from './count.ts';
import { DiskCountCheck } from './disk-count.ts';
import { DiskCheck } from './disk.ts';
import { FilterCheck } from './filter.ts';

function checkFor(ledger: Ledger, constraint: Constraint): Check {
  switch (constraint.kind) {
    case 'count':
      return new CountCheck(ledger, constraint);
    case 'filter':
      return new FilterCheck(ledger.inventory, constraint);
    case 'disk':
      return new DiskCheck(ledger, constraint);
    case 'disk-count':
      return new DiskCountCheck(ledger, constraint);
    case 'co-location':
      return new CoLocationCheck(ledger, constraint);
  }
}

function isLayoutCheck(check: Check): check is LayoutCheck {
  return check instanceof CountCheck || check instanceof CoLocationCheck;
}

export function totalCost(checks: readonly Check[], shard: number, type: number, from: number, to: number): number {
  let total = 0;
  for (let index = 0; index < checks.length && total !== REFUSED; index++)
    total += checks[index]?.cost(shard, type, from, to) ?? 0;
  return total;
}

/** Says which live nodes take replicas at all, and what the constraints think of a step. */
export class Judge {
  readonly checks: readonly Check[];
  private readonly closed: readonly (Objection | undefined)[];
  private readonly byCollection = new Map<number, readonly Check[]>();
  private readonly byKind = new Map<number, { layout: readonly LayoutCheck[]; arrival: readonly Check[] }>();

  constructor(
    private readonly ledger: Ledger,
    constraints: readonly Constraint[],
    leavingNodes: ReadonlySet<string>,
  ) {
    const { nodes, cluster } = ledger.inventory;
    this.checks = constraints.map((constraint) => checkFor(ledger, constraint));
    this.closed = nodes.map((name) => {
      if (!cluster.liveNodes.get(name)?.holdsData) return NO_DATA;
      if (cluster.inMaintenance?.has(name)) return IN_MAINTENANCE;
      return leavingNodes.has(name) ? LEAVING : undefined;
    });
  }

  diskCounts(): DiskCountCheck[] {
    return this.checks.filter((check) => check instanceof DiskCountCheck);
  }

  isOpen(node: number): boolean {
    return node !== NONE && this.closed[node] === undefined;
  }

  checksOf(collection: number): readonly Check[] {
    let checks = this.byCollection.get(collection);
    if (!checks) this.byCollection.set(collection, (checks = this.checks.filter((check) => check.binds(collection))));
    return checks;
  }

  layoutChecksOf(collection: number): readonly LayoutCheck[] {
    return this.kindsOf(collection).layout;
  }

  /** What filters and disk floors charge, which do not care what else the plan does. */
  arrivalCost(shard: number, type: number, to: number): number {
    return totalCost(this.kindsOf(this.ledger.inventory.collectionOf(shard)).arrival, shard, type, NONE, to);
  }

  arrivalVerdict(shard: number, type: number, to: number): Objection | undefined {
    const { arrival } = this.kindsOf(this.ledger.inventory.collectionOf(shard));
    return this.closed[to] ?? arrival.find((check) => check.cost(shard, type, NONE, to) === REFUSED)?.verdict;
  }

  /** What adds and moves that the ledger already shows have done to counts and co-location. */
  effectOf(steps: readonly LedgerStep[]): Effect {
    const byCheck = new Map<LayoutCheck, LedgerStep[]>();
    for (const step of steps)
      for (const check of this.layoutChecksOf(this.ledger.inventory.collectionOf(step.shard)))
        byCheck.set(check, [...(byCheck.get(check) ?? []), step]);
    const effect = new Effect();
    for (const [check, bound] of byCheck) check.weigh(bound, effect);
    return effect;
  }

  private kindsOf(collection: number) {
    let kinds = this.byKind.get(collection);
    if (!kinds) {
      const checks = this.checksOf(collection);
      kinds = { layout: checks.filter(isLayoutCheck), arrival: checks.filter((check) => !isLayoutCheck(check)) };
      this.byKind.set(collection, kinds);
    }
    return kinds;
  }

  /** Why the step is refused, if it is. A reason that will never pass comes before one that may. */
  verdict(shard: number, type: number, from: number, to: number): Objection | undefined {
    if (to !== NONE && this.closed[to]) return this.closed[to];
    if (to !== NONE && to === from) return HOLDS_SHARD;
    let found: Objection | undefined;
    for (const check of this.checksOf(this.ledger.inventory.collectionOf(shard))) {
      if (check.cost(shard, type, from, to) !== REFUSED) continue;
      if (check.verdict.outlook === 'never') return check.verdict;
      found ??= check.verdict;
    }
    return found;
  }

  /** The live nodes that refuse the replica, by their verdict. */
  refusals(shard: number, type: number, from: number, targets?: readonly number[]): Map<Objection, string[]> {
    const { nodes } = this.ledger.inventory;
    const refusals = new Map<Objection, string[]>();
    for (const node of targets ?? nodes.keys()) {
      const verdict = this.verdict(shard, type, from, node);
      if (!verdict) continue;
      const names = refusals.get(verdict) ?? [];
      names.push(byId(nodes, node));
      refusals.set(verdict, names);
    }
    return refusals;
  }
}
