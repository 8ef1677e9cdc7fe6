import { isUnread, nodeAttribute, SYSPROP_PREFIX, type AttributeValue } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import type { Candidate, CompiledPlugin, Constraint, Ranking } from '../model.ts';

export interface TaggedNode {
  readonly name: string;
  /** Those of the plugin's `systemProperties` that the node has. */
  readonly properties: Readonly<Record<string, AttributeValue>>;
}

/** A placement plugin of the operator's own. Both functions must be pure: their answers are cached. */
export interface CustomPlugin {
  /** The system properties, or snitch tags, to read from each node. */
  readonly systemProperties?: readonly string[];
  /** Whether the node may take new replicas of the collection. */
  accepts?(node: TaggedNode, collection: string): boolean;
  /** How many more cores, from 0, the node counts as having for this replica. The node with the fewest wins. */
  surcharge?(candidate: Candidate, node: TaggedNode): number;
}

/** By collection, the nodes that refuse it, as JSON. They hold while the nodes look the same. */
const refusals = new WeakMap<CustomPlugin, { nodes: string; byCollection: Map<string, string> }>();

export function compileCustomPlugin(
  cluster: Cluster,
  targets: readonly string[],
  className: string,
  plugin: CustomPlugin,
): CompiledPlugin {
  const properties = plugin.systemProperties ?? [];
  const attributes = properties.map((name) => SYSPROP_PREFIX + name);
  const read = targets.filter((node) => !attributes.some((name) => isUnread(cluster, node, name)));
  const nodes = new Map(read.map((name) => [name, taggedNode(cluster, name, properties)]));
  const written = `the placement plugin ${className}`;

  const constraints: Constraint[] = [
    { kind: 'filter', code: 'unread', strict: true, written, missBy: (node) => (nodes.has(node) ? 0 : 1) },
  ];
  for (const [refusing, collections] of groupByRefusals(cluster, [...nodes.values()], plugin)) {
    const refused = new Set(JSON.parse(refusing) as string[]);
    if (refused.size === 0) continue;
    const missBy = (node: string) => (refused.has(node) ? 1 : 0);
    constraints.push({ kind: 'filter', strict: true, written, binds: ({ name }) => collections.has(name), missBy });
  }

  const surcharge = (candidate: Candidate) => {
    const node = nodes.get(candidate.node);
    return Math.max(0, (node && plugin.surcharge?.(candidate, node)) || 0);
  };
  const ranking: Ranking | undefined = plugin.surcharge && [{ by: 'cores', prefer: 'least', precision: 0, surcharge }];
  return { constraints, ranking, warnings: [], attributes: new Set(attributes) };
}

function taggedNode(cluster: Cluster, name: string, properties: readonly string[]): TaggedNode {
  const known = properties.flatMap((property) => {
    const value = nodeAttribute(cluster, name, SYSPROP_PREFIX + property);
    return value === undefined ? [] : [[property, value] as const];
  });
  return { name, properties: Object.fromEntries(known) };
}

/** Collections that the same nodes refuse share one filter. */
function groupByRefusals(
  cluster: Cluster,
  nodes: readonly TaggedNode[],
  plugin: CustomPlugin,
): Map<string, Set<string>> {
  const look = JSON.stringify(nodes);
  const cached = refusals.get(plugin);
  const known = cached?.nodes === look ? cached.byCollection : undefined;
  const byCollection = new Map<string, string>();
  const groups = new Map<string, Set<string>>();
  for (const collection of cluster.collections.keys()) {
    const refusing =
      known?.get(collection) ??
      JSON.stringify(nodes.filter((node) => plugin.accepts?.(node, collection) === false).map(({ name }) => name));
    byCollection.set(collection, refusing);
    groups.set(refusing, (groups.get(refusing) ?? new Set<string>()).add(collection));
  }
  refusals.set(plugin, { nodes: look, byCollection });
  return groups;
}
