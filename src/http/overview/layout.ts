import { nodeAttribute } from '../../cluster/attributes.ts';
import { shardLabel, type Cluster, type Collection, type Replica, type Shard } from '../../cluster/cluster.ts';
import { isBeingBuilt } from '../../cluster/health.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { zoneAttributes } from '../../cluster/zones.ts';
import type { Health, NodeMap, NodeTile, ReplicaChip } from '../../responses/overview.ts';

/** Beyond this a page shows nodes alone, until a collection or a node is chosen. */
const MOST_CHIPS = 3000;

export interface LayoutFilter {
  readonly collection?: string | undefined;
  readonly node?: string | undefined;
}

export type Zones = ReadonlyMap<string, string>;

/** The zones of the nodes that have been read. */
export function zonesOf(cluster: Cluster, inRules: ReadonlySet<string>): Zones {
  const [attribute] = zoneAttributes(cluster, { inRules });
  const zones = new Map<string, string>();
  for (const node of cluster.liveNodes.keys()) {
    const zone = attribute === undefined ? undefined : nodeAttribute(cluster, node, attribute);
    if (zone !== undefined) zones.set(node, String(zone));
  }
  return zones;
}

const inNaturalOrder = new Intl.Collator('en', { numeric: true }).compare;

export function layoutOf(cluster: Cluster, zones: Zones, filter: LayoutFilter): NodeMap {
  const chosen = [...cluster.collections.values()].filter(({ name }) => (filter.collection ?? name) === name);
  const counts = replicaCounts(cluster);
  const names = [...new Set([...cluster.liveNodes.keys(), ...counts.keys()])].filter(
    (name) => (filter.node ?? name) === name,
  );
  const held = gather(cluster, chosen, names);
  const nodes = names.sort(inNaturalOrder).map((name): NodeTile => {
    const { freeDiskBytes: free, totalDiskBytes: total } = cluster.readings.get(name) ?? {};
    const cpu = cluster.load?.nodes.get(name);
    const live = cluster.liveNodes.get(name);
    return {
      ...{ name, zone: zones.get(name) ?? null, live: live !== undefined, holdsData: live?.holdsData ?? true },
      usedDiskBytes: free === undefined || total === undefined ? null : total - free,
      totalDiskBytes: total ?? null,
      cpus: cpu?.cpus ?? null,
      usedCpus: cpu?.usedCpus ?? null,
      cores: counts.get(name) ?? 0,
      ...(held.get(name) ?? { matching: 0, ailing: 0 }),
    };
  });
  return { nodes, collections: [...cluster.collections.keys()].sort(inNaturalOrder) };
}

function gather(cluster: Cluster, collections: readonly Collection[], nodes: readonly string[]) {
  const held = new Map(
    nodes.map((node) => [node, { matching: 0, ailing: 0, replicas: [] as ReplicaChip[] | undefined }]),
  );
  let total = 0;
  for (const { shards } of collections) {
    for (const shard of shards) {
      for (const replica of shard.replicas) {
        const tally = held.get(replica.node);
        if (!tally) continue;
        const health = healthOf(cluster, shard, replica);
        tally.matching++;
        if (health === 'recovering' || health === 'down') tally.ailing++;
        if (++total > MOST_CHIPS) continue;
        const { collection, core, type, leader } = replica;
        tally.replicas?.push({
          collection,
          shard: shard.name,
          core,
          type,
          health,
          leader: leader && health === 'active',
          ...cluster.load?.shards.get(shardLabel(replica))?.replicas.get(core),
        });
      }
    }
  }
  for (const tally of held.values()) {
    if (total > MOST_CHIPS) tally.replicas = undefined;
    tally.replicas?.sort((a, b) => inNaturalOrder(a.collection, b.collection) || inNaturalOrder(a.shard, b.shard));
  }
  return held;
}

function healthOf({ liveNodes }: Cluster, shard: Shard, { node, state }: Replica): Health {
  if (!liveNodes.has(node)) return 'lost';
  if (shard.state === 'inactive') return 'inactive';
  if (state === 'down' || state === 'recovery_failed' || shard.state === 'recovery_failed') return 'down';
  return isBeingBuilt(shard) ? 'recovering' : state;
}
