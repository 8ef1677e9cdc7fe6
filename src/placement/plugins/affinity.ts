import { AFFINITY_ATTRIBUTES, isUnread, nodeAttribute } from '../../cluster/attributes.ts';
import { REPLICA_TYPES, type Cluster, type Collection, type ReplicaType } from '../../cluster/cluster.ts';
import { BYTES_PER_GB } from '../../cluster/readings.ts';
import { splitNames } from '../../lib/lenient-values.ts';
import { listed } from '../../lib/words.ts';
import type { CoLocation, Constraint, CountConstraint, NodeFilter } from '../model.ts';
import type { AffinityConfig } from './choice.ts';

const { zone: ZONE, replicaTypes: TYPES, nodeTypes: LABELS, spreadDomain: DOMAIN } = AFFINITY_ATTRIBUTES;
/** Solr's name for the zone of the nodes that have none. */
const NO_ZONE = 'uNd3f1NeD';
/** Spreading is the plugin's taste, so it yields to any soft rule that a person wrote; and domains yield to zones. */
const ZONE_WEIGHT = 1e-2;
const DOMAIN_WEIGHT = 1e-7;

/** Collections that may use the same nodes. */
interface Group {
  readonly nodes: readonly string[];
  readonly binds: (collection: Collection) => boolean;
}

export function affinityConstraints(cluster: Cluster, targets: readonly string[], config: AffinityConfig) {
  const isRead = (node: string) =>
    nodeAttribute(cluster, node, 'freedisk') !== undefined &&
    Object.values(AFFINITY_ATTRIBUTES).every((name) => !isUnread(cluster, node, name));
  const candidates = targets.filter(isRead);
  const constraints: Constraint[] = [];
  const keepTo = (nodes: readonly string[], filter: Pick<NodeFilter, 'written' | 'code' | 'type' | 'binds'>) => {
    const among = filter.code === 'unread' ? targets : candidates;
    const closed = new Set(among);
    for (const node of nodes) closed.delete(node);
    if (closed.size > 0)
      constraints.push({ kind: 'filter', strict: true, ...filter, missBy: (node) => Number(closed.has(node)) });
  };

  keepTo(candidates, { code: 'unread', written: 'Affinity needs the free disk and system properties' });
  if (config.minimalFreeDiskGB > 0) {
    const written = `Affinity minimalFreeDiskGB=${config.minimalFreeDiskGB}`;
    constraints.push({
      kind: 'disk',
      strict: true,
      written,
      floorBytes: config.minimalFreeDiskGB * BYTES_PER_GB,
      copies: 1,
    });
  }
  for (const type of REPLICA_TYPES)
    keepTo(accepting(cluster, candidates, type), { type, written: `Affinity replica_type must include ${type}` });

  const groups: Group[] = [{ nodes: candidates, binds: ({ name }) => !config.collectionNodeType.has(name) }];
  for (const labels of new Set(config.collectionNodeType.values())) {
    const wanted = splitNames(labels);
    const nodes = candidates.filter((node) => listOf(cluster, node, LABELS).some((label) => wanted.includes(label)));
    const binds = ({ name }: Collection) => config.collectionNodeType.get(name) === labels;
    keepTo(nodes, { binds, written: `Affinity collectionNodeType=${labels}` });
    groups.push({ nodes, binds });
  }

  const undomained = config.spreadAcrossDomains ? candidates.filter((node) => !textOf(cluster, node, DOMAIN)) : [];
  const spreadsDomains = config.spreadAcrossDomains === true && undomained.length === 0;
  for (const group of groups)
    for (const type of REPLICA_TYPES) constraints.push(...spreading(cluster, group, type, spreadsDomains, config));
  constraints.push(...coLocations(config));

  const warning = `Affinity's spreadAcrossDomains is off for want of a spread_domain on ${listed(undomained)}.`;
  return { constraints, warnings: undomained.length > 0 ? [warning] : [] };
}

function coLocations({ withCollection, withCollectionShards }: AffinityConfig): CoLocation[] {
  const links = (key: string, secondaries: ReadonlyMap<string, string>, shardByShard: boolean) =>
    [...secondaries].map(([primary, secondary]): CoLocation => {
      const written = `Affinity ${key} ${primary}=${secondary}`;
      return { kind: 'co-location', strict: true, written, primary, secondary, shardByShard, enforcedBySolr: true };
    });
  return [
    ...links('withCollection', withCollection, false),
    ...links('withCollectionShards', withCollectionShards, true),
  ];
}

function spreading(
  cluster: Cluster,
  { nodes, binds }: Group,
  type: ReplicaType,
  spreadsDomains: boolean,
  { maxReplicasPerShardInDomain: max }: AffinityConfig,
): CountConstraint[] {
  const eligible = accepting(cluster, nodes, type);
  const count = { kind: 'count', scope: 'shard', type, binds } as const;
  const evenly = (pools: ReadonlyMap<string, string[]>, weight: number, written: string): CountConstraint[] => {
    const bounds = (total: number) => ({ min: Math.floor(total / pools.size), max: Math.ceil(total / pools.size) });
    return pools.size < 2 ? [] : [{ ...count, strict: false, weight, written, buckets: { pools }, bounds }];
  };
  const zones = poolsOf(cluster, eligible, (node) =>
    isUnread(cluster, node, ZONE) ? undefined : textOf(cluster, node, ZONE) || NO_ZONE,
  );
  const constraints = evenly(zones, ZONE_WEIGHT, `Affinity spreads ${type} replicas across availability zones`);
  if (!spreadsDomains) return constraints;
  const pools = poolsOf(cluster, eligible, (node) => textOf(cluster, node, DOMAIN));
  constraints.push(...evenly(pools, DOMAIN_WEIGHT, `Affinity spreads ${type} replicas across spread domains`));
  if (max > 0 && pools.size > 1) {
    const written = `Affinity maxReplicasPerShardInDomain=${max}`;
    constraints.push({ ...count, strict: true, written, buckets: { pools }, bounds: { min: 0, max } });
  }
  return constraints;
}

/** A pool for each value that an eligible node has, holding every live node with that value. */
function poolsOf(cluster: Cluster, eligible: readonly string[], valueOf: (node: string) => string | undefined) {
  const pools = new Map(eligible.map((node): [string, string[]] => [valueOf(node) ?? '', []]));
  for (const node of cluster.liveNodes.keys()) pools.get(valueOf(node) ?? '')?.push(node);
  return pools;
}

function accepting(cluster: Cluster, nodes: readonly string[], type: ReplicaType): string[] {
  return nodes.filter((node) => {
    const types = listOf(cluster, node, TYPES);
    return types.length === 0 || types.some((accepted) => accepted.toUpperCase() === type);
  });
}

function textOf(cluster: Cluster, node: string, attribute: string): string {
  return String(nodeAttribute(cluster, node, attribute) ?? '');
}

function listOf(cluster: Cluster, node: string, attribute: string): string[] {
  return splitNames(textOf(cluster, node, attribute));
}
