import type { Ledger } from '../ledger/ledger.ts';
import type { EffectSink } from './check.ts';
import type { CoLocationCheck } from './co-location.ts';
import type { CountCheck } from './count.ts';

/** The checks that a layout can break by what lies where. The others only judge a replica's arrival. */
export type LayoutCheck = CountCheck | CoLocationCheck;

/** One rule in the scope around a shard. */
export interface Scope {
  readonly check: LayoutCheck;
  readonly shard: number;
}

/** Where a rule is broken. For co-location the bucket is a node. */
export interface Breach extends Scope {
  readonly bucket: number;
}

/** What several steps did together, whatever happened between them. */
export class Effect implements EffectSink<LayoutCheck> {
  /** The change in the number of replicas by which rules are missed; soft rules by their weight. */
  strict = 0;
  soft = 0;
  readonly worsened: Breach[] = [];

  count({ constraint }: LayoutCheck, missChange: number): void {
    if (constraint.strict) this.strict += missChange;
    else this.soft += (constraint.weight ?? 1) * missChange;
  }

  /** The first strict rule that is worse off. */
  get objection(): Breach | undefined {
    return this.worsened.find(({ check }) => check.constraint.strict);
  }
}

/** Whether the rule counts the replica together with those of the scope. */
export function isCountedWith(ledger: Ledger, { check, shard: around }: Scope, replica: number): boolean {
  const shard = ledger.shardOf(replica);
  const isSelected = !('scopes' in check) || check.scopes.selects(shard, ledger.typeOf(replica));
  return (
    isSelected && check.binds(ledger.inventory.collectionOf(shard)) && check.scopeOf(shard) === check.scopeOf(around)
  );
}
