import { isUnread, SYSPROP_PREFIX } from '../../cluster/attributes.ts';
import { nodesInZone, USUAL_ZONE_ATTRIBUTES, zoneAttributes, ZoneUnclear } from '../../cluster/zones.ts';
import type { Inspector } from '../../engine/inspector.ts';
import { messageOf } from '../../lib/errors.ts';
import { listed } from '../../lib/words.ts';
import { attributesNeeded } from '../../placement/compile.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import type { Work } from '../../placement/work.ts';
import { RequestFailure } from '../../requests/job.ts';

export interface ZoneQuery {
  readonly zone: readonly string[];
  readonly zoneAttribute?: string | undefined;
}

/** Every live node of the zones. Part of a zone is never the answer, since a script goes on to remove all of it. */
export function nodesOfZones(inspector: Inspector, query: ZoneQuery, signal: AbortSignal): Promise<string[]> {
  const { zone: zones, zoneAttribute: attribute } = query;
  if (zones.length === 0 && attribute !== undefined) throw new RequestFailure(400, "'zoneAttribute' needs a 'zone'.");
  if (zones.length === 0) return Promise.resolve([]);
  const named = attribute?.startsWith(SYSPROP_PREFIX) ? attribute : attribute && SYSPROP_PREFIX + attribute;
  const attributes = named ? [named] : USUAL_ZONE_ATTRIBUTES;

  function* find({ cluster, rules }: PlanningInput): Work<string[]> {
    yield;
    const hints = { attribute, inRules: attributesNeeded(cluster, rules) };
    const telling = named ? [named] : [...attributes, ...zoneAttributes(cluster, hints)];
    const unread = [...cluster.liveNodes.keys()].filter((node) =>
      telling.some((name) => isUnread(cluster, node, name)),
    );
    if (unread.length > 0)
      throw new RequestFailure(503, `The zone of ${listed(unread)} cannot be read. Try again, or name the nodes.`);
    try {
      return zones.flatMap((zone) => nodesInZone(cluster, zone, hints));
    } catch (error) {
      const advice = error instanceof ZoneUnclear ? " Give --zone-attribute, which is 'zoneAttribute' in the API." : '';
      throw new RequestFailure(400, messageOf(error) + advice);
    }
  }
  return inspector.ask({ attributes }, find, signal);
}
