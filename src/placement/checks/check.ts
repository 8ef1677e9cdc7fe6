import type { ReplicaType } from '../../cluster/cluster.ts';
import { NONE, typeId } from '../ledger/ids.ts';
import type { Inventory } from '../ledger/inventory.ts';
import type { Objection } from '../objection.ts';

/** The cost of a change that a strict rule forbids. */
export const REFUSED = Infinity;

/** Mending a strict rule outweighs any number of soft ones. */
const STRICT_WEIGHT = 1e9;

/**
 * One constraint, bound to a ledger. It judges a step: a replica of `shard` and `type` leaves the node `from` and
 * arrives on `to`. An add comes from `NONE`, as does a rebuild from a dead node; a delete goes to `NONE`.
 */
export interface Check {
  readonly verdict: Objection;
  /** By node, where the cost is the same for all targets that share a number here. */
  readonly groupOf?: Int32Array;
  binds(collection: number): boolean;
  /** 0 when the rule does not care, `REFUSED`, a soft rule's penalty, or below 0 for mending a violation. */
  cost(shard: number, type: number, from: number, to: number): number;
  /** Whether some target might cost less than 0. Absent: never. */
  mayReward?(shard: number, type: number, from: number): boolean;
}

/** An add or a rebuild comes from `NONE`. */
export interface LedgerStep {
  readonly shard: number;
  readonly type: number;
  readonly from: number;
  readonly to: number;
}

/** Where a check reports what several steps did to its rule. */
export interface EffectSink<Own> {
  count(check: Own, missChange: number): void;
  readonly worsened: { push(breach: { check: Own; shard: number; bucket: number }): void };
}

interface Strictness {
  readonly strict: boolean;
  readonly weight?: number;
}

/** The size of the miss only parts equals: fewer broken rules always win. */
export function penalty({ strict, weight = 1 }: Strictness, missBy: number): number {
  return strict ? REFUSED : weight * (1 + (0.001 * missBy) / (missBy + 1));
}

export function reward({ strict, weight = 1 }: Strictness): number {
  return strict ? -STRICT_WEIGHT : -weight;
}

/** A rule's `shards` and `type`, as a test on ids. */
export class ReplicaFilter {
  private readonly type: number;
  private readonly shards: ((name: string) => boolean) | undefined;

  constructor(
    private readonly inventory: Inventory,
    rule: { readonly shards?: (name: string) => boolean; readonly type?: ReplicaType },
  ) {
    this.type = rule.type === undefined ? NONE : typeId(rule.type);
    this.shards = rule.shards;
  }

  selects(shard: number, type: number): boolean {
    return (this.type === NONE || this.type === type) && this.selectsShard(shard);
  }

  selectsShard(shard: number): boolean {
    return this.shards === undefined || this.shards(this.inventory.shard(shard).name);
  }
}
