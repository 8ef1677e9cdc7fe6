import { AFFINITY_ATTRIBUTES } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { oneReplicaPerNode } from '../built-ins.ts';
import type { CompiledPlugin, Constraint, Ranking } from '../model.ts';
import { affinityConstraints } from './affinity.ts';
import { choosePlugin, declaredClass } from './choice.ts';
import { compileCustomPlugin, type CustomPlugin } from './custom.ts';
import { affinityRanking, MINIMIZE_CORES_RANKING, RANDOM_RANKING, SIMPLE_RANKING } from './rankings.ts';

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
