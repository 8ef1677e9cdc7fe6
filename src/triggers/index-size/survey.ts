import { shardLabel, type Cluster, type Collection, type Shard } from '../../cluster/cluster.ts';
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

export function isWatched({ collections }: IndexSizeParameters, { name }: Collection): boolean {
  return collections.length === 0 || collections.includes(name);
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

const lastSurveys = new WeakMap<IndexSizeParameters, { cluster: Cluster; survey: ShardSizes }>();

/** Every watched shard is looked at whenever the cluster or its readings have changed. */
export function surveyShards(parameters: IndexSizeParameters, cluster: Cluster): ShardSizes {
  const last = lastSurveys.get(parameters);
  if (last?.cluster === cluster) return last.survey;
  const watched = [...cluster.collections.values()].filter((collection) => isWatched(parameters, collection));
  const sizes = watched.map((collection) => measureAll(cluster, collection));
  const isPaired = remedyFor(parameters, 'below') === undefined;
  const survey = {
    above: sizes.flatMap((each) => pastBound(parameters, each, 'above')),
    below: sizes.flatMap((each) => {
      const small = pastBound(parameters, each, 'below');
      if (!isPaired) return small;
      return small.length < 2 ? [] : small.sort(smallestFirst).slice(0, 2);
    }),
    splitting: watched.flatMap((each) =>
      [...splittingIn(each)].map((shard) => shardLabel({ collection: each.name, shard })),
    ),
    gauges: nearestToBounds(parameters, sizes.flat()),
  };
  lastSurveys.set(parameters, { cluster, survey });
  return survey;
}

function measureAll(cluster: Cluster, collection: Collection): Size[] {
  const active = collection.shards.filter(({ state }) => state === 'active');
  return active.map((shard) => measure(cluster, collection, shard)).filter((size) => size !== undefined);
}

function pastBound(parameters: IndexSizeParameters, sizes: readonly Size[], side: Side): Size[] {
  return sizes.filter(
    (size) => sideOf(parameters, size) === side && isSettled(size) && hasWorkLeft(parameters, size, side),
  );
}

/** The shards that are nearest to each bound, or furthest past it. */
function nearestToBounds(parameters: IndexSizeParameters, sizes: readonly Size[]): Gauge[] {
  const units = [
    { unit: 'documents', above: parameters.aboveDocs, below: parameters.belowDocs },
    { unit: 'bytes', above: parameters.aboveBytes, below: parameters.belowBytes },
  ] as const;
  return units.flatMap((bounds) => {
    const largest = bounds.above === undefined ? [] : lowest(sizes, bounds.unit, -1);
    const smallest = bounds.below === undefined ? [] : lowest(sizes, bounds.unit, 1);
    const byShard = new Map([...largest, ...smallest].map((each) => [each.size.shard, each]));
    return [...byShard.values()].map(({ size, value }) => ({ subject: labelOf(size.shard), value, ...bounds }));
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
