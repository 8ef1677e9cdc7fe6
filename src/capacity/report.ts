import type { Instant } from '../cluster/cluster.ts';
import { counted, spoken } from '../lib/words.ts';
import { total, type ByZone } from '../placement/capacity/kinds.ts';
import type { Sizing } from '../placement/capacity/right-size.ts';
import { wordSpare } from '../placement/capacity/spare.ts';
import type { CapacityReport } from '../responses/placement.ts';
import type { Held } from './hold.ts';
import { wordLoad, type CountedLoad } from './load-ahead.ts';

export function capacityReport(
  sizing: Sizing,
  held: Held,
  load: CountedLoad | undefined,
  computedAt: Instant,
): CapacityReport {
  const { present, needed, zoneAttribute, add, limitedBy, spare, violations } = sizing;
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
    reason: [sizing.reason, ...wordCpu(sizing, load), ...wordHold(sizing, held, computedAt)].join(' '),
    limitedBy,
    spareNodes: spare,
    load: load?.report ?? null,
    fallsAt: held.fallsAt ?? null,
    zoneAttribute,
    zones: zoneAttribute === null ? [] : zones,
    add,
    removable,
    incurable: [...sizing.incurable, ...(load?.incurable ?? [])],
    violations,
    computedAt,
  };
}

export function desiredByZone({ zones, desiredNodes }: CapacityReport): ByZone {
  return new Map(zones.length > 0 ? zones.map((each) => [each.zone, each.desiredNodes]) : [[null, desiredNodes]]);
}

function wordCpu({ limitedBy, spare }: Sizing, load: CountedLoad | undefined): string[] {
  if (limitedBy !== 'cpu' || !load?.report) return [];
  return [wordLoad(load.report), ...(spare === 0 ? [] : [`That must hold with ${wordSpare(spare)} lost.`])];
}

function wordHold({ reasonsToKeep, add }: Sizing, { desired, fallsAt }: Held, now: Instant): string[] {
  if (reasonsToKeep.length > 0 && add.length === 0)
    return [`The count is not lowered while ${reasonsToKeep.join(', and ')}.`];
  if (fallsAt === undefined) return [];
  return [`The count stays at ${counted(total(desired), 'node')} for another ${spoken(fallsAt - now)}.`];
}
