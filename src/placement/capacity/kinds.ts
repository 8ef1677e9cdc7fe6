import { nodeAttribute, SYSPROP_PREFIX } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { groupBy } from '../../lib/group-by.ts';

/** Null for nodes without a zone. */
export type Zone = string | null;
export type ByZone = ReadonlyMap<Zone, number>;

/** Nodes that the rules cannot tell apart. */
export interface Kind {
  readonly zone: Zone;
  /** The node that a new one of this kind resembles: the one with the median disk. */
  readonly like: string;
  readonly nodes: readonly string[];
}

/** Commonest first. */
export function kindsOf(
  cluster: Cluster,
  nodes: readonly string[],
  inRules: ReadonlySet<string>,
  zoneOf: (node: string) => Zone,
): Kind[] {
  const telling = [...inRules].filter((name) => name.startsWith(SYSPROP_PREFIX) || name === 'diskType');
  const groups = groupBy(nodes.toSorted(), (node) =>
    JSON.stringify([zoneOf(node), ...telling.map((name) => nodeAttribute(cluster, node, name))]),
  );
  const diskOf = (node: string) => cluster.readings.get(node)?.totalDiskBytes ?? 0;
  return [...groups]
    .sort(([a, some], [b, others]) => others.length - some.length || (a < b ? -1 : 1))
    .flatMap(([, members]) => {
      const measured = members.filter((node) => diskOf(node) > 0).sort((a, b) => diskOf(a) - diskOf(b));
      const like = measured[(measured.length - 1) >> 1] ?? members[0];
      return like === undefined ? [] : { zone: zoneOf(like), like, nodes: members };
    });
}

export function byZone(zones: readonly Zone[]): ByZone {
  const counts = new Map<Zone, number>();
  for (const zone of zones) counts.set(zone, (counts.get(zone) ?? 0) + 1);
  return counts;
}

export function total(counts: ByZone): number {
  return [...counts.values()].reduce((sum, count) => sum + count, 0);
}
