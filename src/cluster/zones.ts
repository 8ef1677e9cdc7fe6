import { didYouMean } from '../lib/did-you-mean.ts';
import { groupBy } from '../lib/group-by.ts';
import { listed } from '../lib/words.ts';
import { AFFINITY_ATTRIBUTES, nodeAttribute, SYSPROP_PREFIX } from './attributes.ts';
import type { Cluster } from './cluster.ts';

/** Solr has no one attribute for zones, so it is found from these. */
export interface ZoneHints {
  /** The attribute that the operator named, with or without `sysprop.`. */
  readonly attribute?: string | undefined;
  /** The attributes that the placement rules name. */
  readonly inRules: ReadonlySet<string>;
}

/** Naming the attribute would settle it. */
export class ZoneUnclear extends Error {}

const SOUNDS_LIKE_ZONE = /zone|(\b|_)az(\b|_)/i;

/** The attributes that may stand for the zone: one if it is clear, none if nodes have no zones. */
export function zoneAttributes(cluster: Cluster, { attribute, inRules }: ZoneHints): string[] {
  const isKnown = (name: string) => groupsBy(cluster, name).size > 0;
  const read = new Set([...cluster.readings.values()].flatMap(({ attributes }) => [...(attributes?.keys() ?? [])]));
  if (attribute !== undefined) {
    const named = [attribute, SYSPROP_PREFIX + attribute].find(isKnown);
    if (named === undefined) throw new Error(`No node has the attribute '${attribute}'.${didYouMean(attribute, read)}`);
    return [named];
  }
  const ruled = [...inRules].filter((name) => name.startsWith(SYSPROP_PREFIX) && isKnown(name));
  const soundsRight = (name: string) => SOUNDS_LIKE_ZONE.test(name);
  const bestFirst = [ruled.filter(soundsRight), [AFFINITY_ATTRIBUTES.zone].filter(isKnown), ruled];
  return bestFirst.find((names) => names.length > 0) ?? [...read].filter(soundsRight);
}

/** Read from every node whether or not a rule names them, so that zones are known without any configuration. */
export const USUAL_ZONE_ATTRIBUTES = [AFFINITY_ATTRIBUTES.zone, 'sysprop.zone', 'sysprop.az'];

/** The attribute whose name says that it is the zone, if there is just one. */
export function namedZoneAttribute(cluster: Cluster, inRules: ReadonlySet<string>): string | undefined {
  const soundRight = new Set([...inRules].filter((name) => SOUNDS_LIKE_ZONE.test(name)));
  const [attribute, another] = zoneAttributes(cluster, { inRules: soundRight });
  return another === undefined ? attribute : undefined;
}

/** Throws when there is no such zone, or several attributes have that value. */
export function nodesInZone(cluster: Cluster, zone: string, hints: ZoneHints): string[] {
  const candidates = zoneAttributes(cluster, hints);
  if (candidates.length === 0) throw new ZoneUnclear('No attribute looks like a zone.');
  const attribute = theOnly(candidates.filter((name) => groupsBy(cluster, name).has(zone)));
  if (attribute !== undefined) return groupsBy(cluster, attribute).get(zone) ?? [];
  const zones = candidates.flatMap((name) => [...groupsBy(cluster, name).keys()]);
  throw new Error(`No live node has ${candidates.join(' or ')} '${zone}'. The zones are ${listed(zones, 20)}.`);
}

/** A node to resemble for each of `count` new ones, so that the zones keep their proportions. */
export function modelsAcrossZones(cluster: Cluster, count: number, hints: ZoneHints): string[] {
  const attribute = theOnly(zoneAttributes(cluster, hints));
  const groups = attribute === undefined ? [[...cluster.liveNodes.keys()]] : [...groupsBy(cluster, attribute).values()];
  const zones = groups
    .map((nodes) => nodes.filter((node) => cluster.liveNodes.get(node)?.holdsData))
    .filter((nodes) => nodes.length > 0)
    .map((nodes) => ({ model: typicalNode(cluster, nodes), size: nodes.length, added: 0 }));
  if (zones.length === 0) throw new Error('No live node holds data, so there is none for new nodes to resemble.');
  return Array.from({ length: count }, () => {
    const next = zones.reduce((a, b) => ((b.added + 0.5) / b.size < (a.added + 0.5) / a.size ? b : a));
    next.added++;
    return next.model;
  });
}

/** The first of the nodes that have the commonest system properties, preferring those that hold data. */
export function typicalNode(cluster: Cluster, nodes: readonly string[]): string {
  const withData = nodes.filter((node) => cluster.liveNodes.get(node)?.holdsData);
  const kinds = groupBy((withData.length > 0 ? withData : nodes).toSorted(), (node) => {
    const attributes = [...(cluster.readings.get(node)?.attributes ?? [])];
    return JSON.stringify(attributes.filter(([name]) => name.startsWith(SYSPROP_PREFIX)).sort());
  });
  const [typical] = [...kinds.values()].sort((a, b) => b.length - a.length).flat();
  if (typical === undefined) throw new Error('There is no node for new nodes to resemble.');
  return typical;
}

function theOnly(attributes: readonly string[]): string | undefined {
  if (attributes.length > 1) throw new ZoneUnclear(`The zone could be ${attributes.join(' or ')}.`);
  return attributes[0];
}

function groupsBy(cluster: Cluster, attribute: string): Map<string, string[]> {
  const valueOf = (node: string) => nodeAttribute(cluster, node, attribute);
  const known = [...cluster.liveNodes.keys()].sort().filter((node) => valueOf(node) !== undefined);
  return new Map([...groupBy(known, (node) => String(valueOf(node)))].sort(([a], [b]) => (a < b ? -1 : 1)));
}
