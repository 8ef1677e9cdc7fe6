import { nodeAttribute } from '../cluster/attributes.ts';
import type { Cluster, Collection, ReplicaType } from '../cluster/cluster.ts';
import { isSolrAtLeast, minorRelease } from '../cluster/solr-version.ts';
import { groupBy } from '../lib/group-by.ts';
import type { CountConstraint, DiskFloor, Model, NodeFilter, Ranking } from './model.ts';

export const DEFAULT_RANKING: Ranking = [
  { by: 'cores', prefer: 'least', precision: 1 },
  { by: 'freeBytes', prefer: 'most', precision: 0 },
];

/** The index keeps growing and merging while it is copied. Half as much again is Solr 8's margin. */
export const ROOM_FOR_A_COPY: DiskFloor = {
  kind: 'disk',
  strict: true,
  floorBytes: 0,
  copies: 1.1,
  preferredCopies: 1.5,
};

/** A soft rule that the operator wrote weighs 1, and comes first. */
const ZONE_WEIGHT = 0.4;

export function oneReplicaPerNode(cluster: Pick<Cluster, 'liveNodes'>): CountConstraint {
  return {
    kind: 'count',
    code: 'holds-shard',
    strict: true,
    scope: 'shard',
    buckets: { eachNode: [...cluster.liveNodes.keys()] },
    bounds: { min: 0, max: 1 },
  };
}

/**
 * Where nodes name a zone, each shard is spread over the zones if nothing speaks against it. In a collection with PULL
 * replicas, so are those that can lead. `targets` are the nodes that may take replicas.
 */
export function spreadOverZones(
  cluster: Cluster,
  attribute: string,
  targets: readonly string[],
  binds: (collection: Collection) => boolean,
): CountConstraint[] {
  const zoneOf = (node: string) => nodeAttribute(cluster, node, attribute)?.toString();
  const zones = new Set(targets.flatMap((node) => zoneOf(node) ?? []));
  if (zones.size < 2) return [];
  const nodesByZone = groupBy(cluster.liveNodes.keys(), zoneOf);
  const spread = {
    ...({ kind: 'count', code: 'zone', strict: false, weight: ZONE_WEIGHT, scope: 'shard' } as const),
    buckets: { pools: new Map([...zones].sort().map((zone) => [zone, nodesByZone.get(zone) ?? []])) },
    bounds: (total: number) => ({ min: 0, max: Math.ceil(total / zones.size) }),
  };
  const ofLeaders = (type: ReplicaType): CountConstraint => ({
    ...{ ...spread, type },
    binds: (collection) =>
      collection.wantedReplicas.PULL > 0 && collection.wantedReplicas[type] > 1 && binds(collection),
  });
  return [{ ...spread, binds }, ofLeaders('NRT'), ofLeaders('TLOG')];
}

/**
 * In mid-upgrade, a copy stays off nodes that are older than the shard's leader. An earlier major version cannot read
 * the leader's index, and an earlier minor one may not. A node whose version is unknown is not bound.
 */
export function noCopyToOlderSolr({ liveNodes, readings }: Cluster): NodeFilter[] {
  const versionOf = (node: string) => readings.get(node)?.solrVersion;
  const versions = [...groupBy(liveNodes.keys(), versionOf)].flatMap(([version, nodes]) => {
    const release = minorRelease(version);
    return release ? [{ release, nodes }] : [];
  });
  return versions.flatMap(({ release, nodes }) => {
    const keepOffBefore = (oldest: typeof release, strict: boolean): NodeFilter[] => {
      const older = new Set(versions.flatMap((other) => (isSolrAtLeast(other.release, oldest) ? [] : other.nodes)));
      if (older.size === 0) return [];
      const missBy = (node: string) => Number(older.has(node));
      return [{ kind: 'filter', code: 'older-solr', strict, ledFrom: new Set(nodes), missBy }];
    };
    return [...keepOffBefore(`${Number.parseInt(release)}.0`, true), ...keepOffBefore(release, false)];
  });
}

/** What holds when nobody wrote a rule. */
export function builtInModel(cluster: Pick<Cluster, 'liveNodes'>): Model {
  return { constraints: [oneReplicaPerNode(cluster), ROOM_FOR_A_COPY], ranking: DEFAULT_RANKING };
}
