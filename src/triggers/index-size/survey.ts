import { isAmong } from '../../cluster/aliases.ts';
import { labelOf, shardLabel, type Cluster, type Collection, type Replica } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import type { NodeReadings } from '../../cluster/node-readings.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { groupBy } from '../../lib/group-by.ts';
import { highest } from '../load/gauges.ts';
import type { Gauge } from '../trigger.ts';
import { spareReplicas } from './intent.ts';
import { sideOf, sizeOf, type Lead, type Size } from './measure.ts';
import { remedyFor, type IndexSizeParameters, type Side } from './parameters.ts';
import { isSettled, splittingIn } from './parents-and-children.ts';

/** What a look over the watched shards found. */
export interface ShardSizes {
  /** Shards past a bound, for which the side's operation has something left to do. */
  readonly above: readonly Size[];
  readonly below: readonly Size[];
  /** The labels of the shards that are being split. */
  readonly splitting: readonly string[];
  readonly gauges: readonly Gauge[];
}

export function isWatched({ collections }: IndexSizeParameters, collection: Collection): boolean {
  return isAmong(collections, collection);
}

/** A replica more or less leaves the size as it is, so these operations need an end of their own. */
export function hasWorkLeft(parameters: IndexSizeParameters, { collection, shard }: Size, side: Side): boolean {
  const remedy = remedyFor(parameters, side);
  if (remedy === 'ADDREPLICA') return spareReplicas(collection, shard) < 1;
  return remedy !== 'DELETEREPLICA' || spareReplicas(collection, shard) > 0;
}

export function smallestFirst(a: Size, b: Size): number {
  return (a.documents ?? 0) - (b.documents ?? 0);
}

interface NodeSurvey {
  readonly replicas: readonly Replica[];
  readonly readings: NodeReadings | undefined;
  /** The watched shards that it leads, as found among these collections. Finding them takes longer than measuring them. */
  readonly leads: readonly Lead[];
  readonly collections: Cluster['collections'];
  /** Of the shards that it leads, those past a bound and those nearest to one. */
  readonly past: readonly Size[];
  readonly nearest: readonly Size[];
}

const lastSurveys = new WeakMap<
  IndexSizeParameters,
  { cluster: Cluster; byNode: ReadonlyMap<string, NodeSurvey>; survey: ShardSizes }
>();
const placesByCollection = new WeakMap<Collection, ReadonlyMap<string, number>>();

/** Every watched shard counts at every check. Only the nodes whose replicas or readings have changed are measured again. */
export function surveyShards(parameters: IndexSizeParameters, cluster: Cluster): ShardSizes {
  const last = lastSurveys.get(parameters);
  if (last?.cluster === cluster) return last.survey;
  const byNode = new Map<string, NodeSurvey>();
  const [past, nearest]: [Size[], Size[]] = [[], []];
  for (const node of cluster.liveNodes.keys()) {
    const own = surveyNode(parameters, cluster, node, last?.byNode.get(node));
    byNode.set(node, own);
    past.push(...own.past);
    nearest.push(...own.nearest);
  }
  const sizes = past.flatMap((size) => ifStillActive(cluster, size) ?? []);
  const isPaired = remedyFor(parameters, 'below') === undefined;
  const small = pastBound(parameters, sizes, 'below');
  const pairs = () =>
    [...groupBy(small, ({ collection }) => collection).values()].flatMap((each) =>
      each.length < 2 ? [] : each.sort(smallestFirst).slice(0, 2),
    );
  const survey = {
    above: pastBound(parameters, sizes, 'above'),
    below: isPaired ? pairs() : small,
    splitting: [...cluster.collections.values()]
      .filter((collection) => isWatched(parameters, collection))
      .flatMap((each) => [...splittingIn(each)].map((shard) => shardLabel({ collection: each.name, shard }))),
    gauges: nearestToBounds(parameters, nearest)
      .filter(({ size }) => ifStillActive(cluster, size))
      .map(({ size, ...gauge }) => ({ subject: labelOf(size.shard), ...gauge })),
  };
  lastSurveys.set(parameters, { cluster, byNode, survey });
  return survey;
}

function surveyNode(
  parameters: IndexSizeParameters,
  cluster: Cluster,
  node: string,
  known: NodeSurvey | undefined,
): NodeSurvey {
  const [replicas, readings, { collections }] = [replicasOn(cluster, node), cluster.readings.get(node), cluster];
  if (known?.replicas === replicas && known.readings === readings) return known;
  const leads = known?.collections === collections ? known.leads : leadsAmong(parameters, cluster, replicas);
  const sizes = leads.map((lead) => sizeOf(lead, readings)).filter((size) => size !== undefined);
  const past = sizes.filter((size) => ['above', 'below'].includes(sideOf(parameters, size)));
  const active = sizes.filter(({ shard }) => shard.state === 'active');
  const nearest = [...new Set(nearestToBounds(parameters, active).map(({ size }) => size))];
  return { replicas, readings, leads, collections, past, nearest };
}

function leadsAmong(parameters: IndexSizeParameters, cluster: Cluster, replicas: readonly Replica[]): Lead[] {
  const leads: Lead[] = [];
  for (const { leader, collection: name, shard: shardName, core } of replicas) {
    const collection = leader ? cluster.collections.get(name) : undefined;
    if (!collection || !isWatched(parameters, collection)) continue;
    const shard = collection.shards[placeOf(collection, shardName)];
    if (shard && usableLeader(cluster, shard)?.core === core) leads.push({ collection, shard, core });
  }
  return leads;
}

/** The shard's state and other replicas may have changed since its leader was measured. */
function ifStillActive({ collections }: Cluster, size: Size): Size | undefined {
  const collection = collections.get(size.collection.name);
  const shard = collection?.shards[placeOf(collection, size.shard.name)];
  return collection && shard?.state === 'active' ? { ...size, collection, shard } : undefined;
}

function placeOf(collection: Collection, shard: string): number {
  const places =
    placesByCollection.get(collection) ?? new Map(collection.shards.map(({ name }, place) => [name, place]));
  placesByCollection.set(collection, places);
  return places.get(shard) ?? -1;
}

function pastBound(parameters: IndexSizeParameters, sizes: readonly Size[], side: Side): Size[] {
  const inOrder = ({ collection: a, shard: one }: Size, { collection: b, shard: other }: Size) =>
    a === b ? placeOf(a, one.name) - placeOf(a, other.name) : a.name < b.name ? -1 : 1;
  return sizes
    .filter((size) => sideOf(parameters, size) === side && isSettled(size) && hasWorkLeft(parameters, size, side))
    .sort(inOrder);
}

/** The shards that are nearest to each bound, or furthest past it. */
function nearestToBounds(parameters: IndexSizeParameters, sizes: readonly Size[]) {
  const units = [
    { unit: 'documents', above: parameters.aboveDocs, below: parameters.belowDocs },
    { unit: 'bytes', above: parameters.aboveBytes, below: parameters.belowBytes },
  ] as const;
  return units.flatMap((bounds) => {
    const values = sizes.map((size) => size[bounds.unit] ?? NaN);
    const largest = bounds.above === undefined ? [] : highest(values, 1);
    const smallest = bounds.below === undefined ? [] : highest(values, -1);
    const shown = [...new Set([...largest, ...smallest])];
    return shown.map((index) => ({ size: sizes[index] as Size, value: values[index] ?? NaN, ...bounds }));
  });
}
