import type { ChangeInFlight } from '../../cluster/change.ts';
import type { Cluster, Replica } from '../../cluster/cluster.ts';
import { sharesNodes } from '../../operations/child-shards.ts';
import type { ShardView } from '../../operations/observation.ts';
import type { ModelOptions } from '../../placement/compile.ts';
import type { Model } from '../../placement/model.ts';
import { explain } from '../../placement/planner.ts';

/**
 * The nodes where the rules admit a further replica of a child of the shard. A child starts as the shard would be
 * with only its leader. Solr takes one list for all types, so nodes that suit every type come first.
 */
export function nodesForChildren(
  cluster: Cluster,
  { collection, shard, liveNodes }: ShardView,
  leader: Replica,
  inFlight: readonly ChangeInFlight[],
  modelFor: (cluster: Cluster, options: ModelOptions) => Model,
): string[] {
  const followers = shard.replicas.filter((replica) => replica !== leader);
  if (followers.length === 0) return [];
  const shards = collection.shards.map((each) => (each === shard ? { ...shard, replicas: [leader] } : each));
  const collections = new Map(cluster.collections).set(collection.name, { ...collection, shards });
  const asChild = { ...cluster, liveNodes, collections };
  const request = { cluster: asChild, inFlight, model: modelFor(asChild, { sharing: sharesNodes(shard) }) };

  const nodes = [...liveNodes.keys()];
  const byType = [...new Set(followers.map(({ type }) => type))].map(
    (type) => new Set(explain(request, leader, type).flatMap(({ node, verdict }) => (verdict === 'yes' ? node : []))),
  );
  const forAll = nodes.filter((node) => byType.every((admitted) => admitted.has(node)));
  if (forAll.filter((node) => node !== leader.node).length >= followers.length) return forAll;
  return nodes.filter((node) => byType.some((admitted) => admitted.has(node)));
}
