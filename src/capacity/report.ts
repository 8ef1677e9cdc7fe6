import type { Instant } from '../cluster/cluster.ts';
import { counted, spoken } from '../lib/words.ts';
import type { Removable } from '../placement/capacity/estimate.ts';
import { total, type Zone } from '../placement/capacity/kinds.ts';
import type { Sizing } from '../placement/capacity/right-size.ts';
import type { Held } from './hold.ts';

/** The body of `/api/capacity`. */
export interface CapacityReport extends Pick<Sizing, 'zoneAttribute' | 'add' | 'incurable' | 'violations'> {
  readonly desiredNodes: number;
  readonly presentNodes: number;
  /** This moment's answer, before the hold. */
  readonly neededNodes: number;
  readonly reason: string;
  readonly fallsAt: Instant | null;
  readonly zones: readonly { readonly zone: Zone; readonly desiredNodes: number; readonly presentNodes: number }[];
  /** Cheapest first, and they can all go together. `due` once the desired count has fallen far enough. */
  readonly removable: readonly (Removable & { readonly due: boolean })[];
  readonly computedAt: Instant;
}

export function capacityReport(sizing: Sizing, held: Held, computedAt: Instant): CapacityReport {
  const { present, needed, zoneAttribute, add, incurable, violations } = sizing;
  const zones = [...new Set([...present.keys(), ...held.desired.keys()])].sort().map((zone) => ({
    zone,
    desiredNodes: held.desired.get(zone) ?? 0,
    presentNodes: present.get(zone) ?? 0,
  }));
  const surplus = new Map(zones.map(({ zone, presentNodes, desiredNodes }) => [zone, presentNodes - desiredNodes]));
  const removable = sizing.removable.map((node) => {
    const left = surplus.get(node.zone) ?? 0;
    surplus.set(node.zone, left - 1);
    return { ...node, due: left > 0 };
  });
  return {
    desiredNodes: total(held.desired),
    presentNodes: total(present),
    neededNodes: total(needed),
    reason: [sizing.reason, ...wordHold(sizing, held, computedAt)].join(' '),
    fallsAt: held.fallsAt ?? null,
    zoneAttribute,
    zones: zoneAttribute === null ? [] : zones,
    add,
    removable,
    incurable,
    violations,
    computedAt,
  };
}

function wordHold({ doubts, add }: Sizing, { desired, fallsAt }: Held, now: Instant): string[] {
  if (doubts.length > 0 && add.length === 0) return [`The count is not lowered while ${doubts.join(', and ')}.`];
  if (fallsAt === undefined) return [];
  return [`The count stays at ${counted(total(desired), 'node')} for another ${spoken(fallsAt - now)}.`];
}
