import { isAmong } from '../../cluster/aliases.ts';
import { shardLabel, type Cluster, type Collection, type Replica, type Shard } from '../../cluster/cluster.ts';
import type { NodeReadings } from '../../cluster/node-readings.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { groupBy } from '../../lib/group-by.ts';
import type { Gauge } from '../trigger.ts';
import { spareReplicas } from './intent.ts';
import { measure, sideOf, type Size } from './measure.ts';
import { remedyFor, type IndexSizeParameters, type Side } from './parameters.ts';
import { isSettled, splittingIn } from './parents-and-children.ts';

const GAUGES_PER_BOUND = 5;

/** What a look over the watched shards found. */
export interface ShardSizes {
  /** Shards past a bound, for which the side's operation has something left to do. */
  readonly above: readonly Size[];
  readonly below: readonly Size[];
  /** The labels of the shards that are being split. */
  readonly splitting: readonly string[];
  readonly gauges: readonly Gauge[];
}

export function labelOf({ collection, name }: Shard): string {
  return shardLabel({ collection, shard: name });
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
    const [replicas, readings, known] = [replicasOn(cluster, node), cluster.readings.get(node), last?.byNode.get(node)];
    const isSame = known?.replicas === replicas && known.readings === readings;
    const own = isSame ? known : { replicas, readings, ...measureLeaders(parameters, cluster, replicas) };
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

function measureLeaders(parameters: IndexSizeParameters, cluster: Cluster, replicas: readonly Replica[]) {
  const sizes: Size[] = [];
  for (const replica of replicas) {
    const collection = replica.leader ? cluster.collections.get(replica.collection) : undefined;
    const shard =
      collection && isWatched(parameters, collection)
        ? collection.shards[placeOf(collection, replica.shard)]
        : undefined;
    const size = collection && shard && measure(cluster, collection, shard);
    if (size?.core === replica.core) sizes.push(size);
  }
  const active = sizes.filter(({ shard }) => shard.state === 'active');
  return {
    past: sizes.filter((size) => ['above', 'below'].includes(sideOf(parameters, size))),
    nearest: [...new Set(nearestToBounds(parameters, active).map(({ size }) => size))],
  };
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
    const largest = bounds.above === undefined ? [] : lowest(sizes, bounds.unit, -1);
    const smallest = bounds.below === undefined ? [] : lowest(sizes, bounds.unit, 1);
    const byShard = new Map([...largest, ...smallest].map((each) => [each.size.shard, each]));
    return [...byShard.values()].map(({ size, value }) => ({ size, value, ...bounds }));
  });
}

function lowest(sizes: readonly Size[], unit: 'documents' | 'bytes', sign: 1 | -1): { size: Size; value: number }[] {
  const kept: { size: Size; value: number }[] = [];
  for (const size of sizes) {
    const value = size[unit];
    const last = kept[GAUGES_PER_BOUND - 1];
    if (value === undefined || (last && sign * value >= sign * last.value)) continue;
    kept.push({ size, value });
    kept.sort((a, b) => sign * (a.value - b.value)).splice(GAUGES_PER_BOUND);
  }
  return kept;
}
