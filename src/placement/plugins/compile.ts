import murmurhash from 'murmurhash';
import { AFFINITY_ATTRIBUTES } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { BYTES_PER_GB } from '../../cluster/readings.ts';
import { oneReplicaPerNode } from '../built-ins.ts';
import type { Candidate, CompiledPlugin, Ranking } from '../model.ts';
import { affinityConstraints } from './affinity.ts';
import { choosePlugin, declaredClass } from './choice.ts';
import { compileCustomPlugin, type CustomPlugin } from './custom.ts';
import { compileUnknownPlugin } from './unknown.ts';

/** The cluster's placement plugin, else `defaultPlugin`. `targets` are the live nodes that may take replicas. */
export function compilePlugin(
  cluster: Cluster,
  targets: readonly string[],
  defaultPlugin: string | undefined,
  customPlugins?: ReadonlyMap<string, CustomPlugin>,
): CompiledPlugin {
  const className = declaredClass(cluster) ?? defaultPlugin ?? '';
  const custom = customPlugins?.get(className);
  if (custom) return compileCustomPlugin(cluster, targets, className, custom);

  const { plugin, warnings } = choosePlugin(cluster, defaultPlugin);
  const bare = { constraints: [], warnings, attributes: new Set<string>() };
  if (!plugin) return { ...bare, ranking: undefined };
  if (plugin.name === 'Simple') return { ...bare, ranking: SIMPLE_RANKING };
  if (plugin.name === 'Unknown') return { ...compileUnknownPlugin(cluster), ranking: SIMPLE_RANKING, warnings };

  // Solr enforces this itself, so it holds even where the built-in rule gives way.
  const neverTwice = {
    ...oneReplicaPerNode(cluster),
    written: `${plugin.name} allows one replica of a shard per node`,
  };
  if (plugin.name !== 'Affinity') {
    const ranking = plugin.name === 'Random' ? RANDOM_RANKING : MINIMIZE_CORES_RANKING;
    return { ...bare, constraints: [neverTwice], ranking };
  }
  const affinity = affinityConstraints(cluster, targets, plugin.config);
  return {
    constraints: [neverTwice, ...affinity.constraints],
    ranking: affinityRanking(plugin.config.prioritizedFreeDiskGB),
    warnings: [...warnings, ...affinity.warnings],
    attributes: new Set(Object.values(AFFINITY_ATTRIBUTES)),
  };
}

/** More cores than any node has, so that a surcharge of this size decides alone. */
const DECISIVE = 1e6;

/** The plugins leave ties to chance; free disk is a better judge. */
function byCores(surcharge?: (candidate: Candidate) => number): Ranking {
  return [
    { by: 'cores', prefer: 'least', precision: 0, ...(surcharge && { surcharge }) },
    { by: 'freeBytes', prefer: 'most', precision: 0 },
  ];
}

const MINIMIZE_CORES_RANKING = byCores();

const SIMPLE_RANKING = byCores((candidate) => 5 * candidate.replicasOfCollection + 1000 * candidate.replicasOfShard);

/** Any node is as likely as any other, yet the same cluster always gives the same plan. */
const RANDOM_RANKING = byCores(
  ({ collection, shard, node }) =>
    DECISIVE * murmurhash.v3(`${collection.id}/${collection.name}/${shard.name}/${node}`),
);

function affinityRanking(prioritizedFreeDiskGB: number): Ranking {
  if (prioritizedFreeDiskGB <= 0) return MINIMIZE_CORES_RANKING;
  return byCores(({ freeBytesAfter }) => (freeBytesAfter < prioritizedFreeDiskGB * BYTES_PER_GB ? DECISIVE : 0));
}
