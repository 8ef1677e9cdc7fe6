import { AFFINITY_ATTRIBUTES, isUnread, nodeAttribute } from '../../cluster/attributes.ts';
import { REPLICA_TYPES, type Cluster, type Collection, type ReplicaType } from '../../cluster/cluster.ts';
import { groupBy } from '../../lib/group-by.ts';
import type { CompiledPlugin, NodeFilter } from '../model.ts';

/** What plugins usually tell pools of nodes apart by. */
const POOL_ATTRIBUTES = [AFFINITY_ATTRIBUTES.nodeTypes, AFFINITY_ATTRIBUTES.replicaTypes];

/** What such a plugin wants cannot be known, but it has put the replicas where they are. So they stay on nodes of that kind. */
export function compileUnknownPlugin(
  cluster: Cluster,
): Pick<CompiledPlugin, 'constraints' | 'attributes' | 'forbidsBalancing'> {
  const read = [...cluster.liveNodes.keys()].filter(
    (node) => !POOL_ATTRIBUTES.some((name) => isUnread(cluster, node, name)),
  );
  const kinds = new Map(
    read.map((node) => [node, JSON.stringify(POOL_ATTRIBUTES.map((name) => nodeAttribute(cluster, node, name)))]),
  );

  function kindsHolding({ shards }: Collection, type: ReplicaType): string[] {
    const known = shards.flatMap(({ replicas }) => replicas.filter(({ node }) => kinds.has(node)));
    const alike = known.filter((replica) => replica.type === type);
    return [...new Set((alike.length > 0 ? alike : known).flatMap(({ node }) => kinds.get(node) ?? []))].sort();
  }

  const filters = REPLICA_TYPES.flatMap((type) =>
    [...groupBy(cluster.collections.values(), (each) => kindsHolding(each, type).join()).values()].flatMap(
      (collections): NodeFilter[] => {
        const [allowed, names] = [kindsHolding(collections[0], type), new Set(collections.map(({ name }) => name))];
        const missBy = (node: string) => Number(kinds.has(node) && !allowed.includes(kinds.get(node) ?? ''));
        return allowed.length === 0
          ? []
          : [{ kind: 'filter', code: 'unlike', strict: true, type, binds: ({ name }) => names.has(name), missBy }];
      },
    ),
  );
  const unread: NodeFilter = {
    kind: 'filter',
    code: 'unread',
    strict: true,
    missBy: (node) => Number(!kinds.has(node)),
  };
  return { constraints: [unread, ...filters], attributes: new Set(POOL_ATTRIBUTES), forbidsBalancing: true };
}
