import type { ChangeInFlight } from '../../cluster/change.ts';
import { withCollection, type Cluster, type Replica } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { diskBytesOf } from '../../cluster/readings.ts';
import { sharesNodes } from '../../operations/child-shards.ts';
import type { CostlyFact, Observation, ShardView, SplitRoom } from '../../operations/observation.ts';
import { explain, whyRefused } from '../../placement/planner.ts';
import { pluginVeto } from '../../placement/plugins/vetoes.ts';
import type { LeaderContext } from '../leader-context.ts';

/** One operation among the others that the executor has. */
export interface Surroundings {
  readonly cluster: Cluster;
  readonly modelFor: LeaderContext['modelFor'];
  /** What the operation does to a replica. Undefined for one on a whole shard. */
  readonly change: (ChangeInFlight & { readonly sharing?: boolean }) | undefined;
  /** The other operations that have made their first call. */
  readonly inFlight: readonly ChangeInFlight[];
  /** The rest of its swap, whether that waits, runs or is done. */
  readonly together: readonly ChangeInFlight[];
  /** What the other operations may yet write to a node's disk. */
  readonly promisedBytes: (node: string) => number;
}

/** Safety rule 5: what the placement rules and the disks say, on the latest picture with the fresh `view` laid over it. */
export function workOut(
  fact: CostlyFact,
  view: ShardView | undefined,
  around: Surroundings,
): Pick<Observation, CostlyFact> {
  const { cluster, modelFor, change } = around;
  if (fact === 'placement') return { placement: { refusal: change && whyNotPlaced(change, view, around) } };
  if (fact === 'deleteVeto')
    return { deleteVeto: { refusal: change && pluginVeto(cluster, modelFor(cluster), change, 'delete') } };
  const leader = view && usableLeader(view, view.shard);
  if (!leader) throw new Error('The shard has no leader to split');
  return { splitRoom: roomForSplit(view, leader, around) };
}

function whyNotPlaced(change: NonNullable<Surroundings['change']>, view: ShardView | undefined, around: Surroundings) {
  const { cluster, modelFor, inFlight, together } = around;
  const isNewer = view && view.collection !== cluster.collections.get(view.collection.name);
  const fresh = isNewer ? withCollection(cluster, view.collection) : cluster;
  const model = modelFor(fresh, { sharing: change.sharing });
  const firstHalf = change.action === 'DELETEREPLICA' ? 'delete' : 'add';
  const request = { cluster: fresh, inFlight, model, together };
  return whyRefused(request, change) ?? pluginVeto(fresh, model, change, firstHalf);
}

function roomForSplit(view: ShardView, leader: Replica, around: Surroundings): SplitRoom {
  const disk = around.cluster.readings.get(leader.node);
  return {
    indexBytes: diskBytesOf(around.cluster, leader),
    freeDiskBytes: disk?.freeDiskBytes,
    promisedBytes: around.promisedBytes(leader.node),
    admittedNodes: nodesForChildren(view, leader, around),
  };
}

/**
 * The nodes where the rules admit a further replica of a child of the shard. A child starts as the shard would be
 * with only its leader. Solr takes one list for all types, so nodes that suit every type come first.
 */
function nodesForChildren(
  { collection, shard, liveNodes }: ShardView,
  leader: Replica,
  { cluster, inFlight, modelFor }: Surroundings,
): string[] {
  const followers = shard.replicas.filter((replica) => replica !== leader);
  if (followers.length === 0) return [];
  const shards = collection.shards.map((each) => (each === shard ? { ...shard, replicas: [leader] } : each));
  const asChild = withCollection({ ...cluster, liveNodes }, { ...collection, shards });
  const request = { cluster: asChild, inFlight, model: modelFor(asChild, { sharing: sharesNodes(shard) }) };

  const nodes = [...liveNodes.keys()];
  const byType = [...new Set(followers.map(({ type }) => type))].map(
    (type) => new Set(explain(request, leader, type).flatMap(({ node, verdict }) => (verdict === 'yes' ? node : []))),
  );
  const forAll = nodes.filter((node) => byType.every((admitted) => admitted.has(node)));
  if (forAll.filter((node) => node !== leader.node).length >= followers.length) return forAll;
  return nodes.filter((node) => byType.some((admitted) => admitted.has(node)));
}
