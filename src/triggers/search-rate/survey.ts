import type { Cluster, Collection, Replica } from '../../cluster/cluster.ts';
import { extremeGauges } from '../load/gauges.ts';
import type { Gauge } from '../trigger.ts';
import type { SearchRateParameters } from './parameters.ts';
import { RateTable, type NodeRow, type Sum } from './table.ts';
import { watchedShards, type WatchedShard } from './watched-shards.ts';

const UNIT = 'requests/s';

export interface ReplicaLoad {
  readonly replica: Replica;
  /** NaN when unknown. */
  readonly rate: number;
}

export interface Load extends Readonly<Sum> {
  /** A shard's label or a node's name. */
  readonly subject: string;
}

export interface ShardLoad extends Load, Pick<WatchedShard, 'collection' | 'shard' | 'recovering'> {
  /** The usable ones. */
  readonly replicas: readonly ReplicaLoad[];
  /** The total, less what may be counted twice. */
  readonly sureTotal: number;
}

export interface NodeLoad extends Load {
  held(): { readonly load: ReplicaLoad; readonly shard: ShardLoad }[];
}

export interface SearchLoads {
  readonly shards: readonly WatchedShard[];
  /** For each of `shards`: 1 if it is hot, -1 if it is cold and above its floors, else 0. */
  readonly sides: ArrayLike<number>;
  loadAt(index: number): ShardLoad;
  /** What its watched shards serve together. NaN where a rate is unknown. */
  totalOf(collection: Collection): number;
  /** The shards with a replica that is recovering. */
  readonly recovering: readonly WatchedShard[];
  /** The nodes with a watched replica. */
  readonly nodes: ReadonlyMap<string, NodeLoad>;
  readonly gauges: readonly Gauge[];
}

interface RateLayout {
  readonly table: RateTable;
  /** The table's shards, by collection. */
  readonly groups: ReturnType<typeof watchedShards>;
  /** Where each collection's shards begin, by its name. They follow one another. */
  readonly starts: ReadonlyMap<string, number>;
  readonly recovering: readonly WatchedShard[];
}

const memories = new WeakMap<SearchRateParameters, { cluster: Cluster; layout: RateLayout; survey: SearchLoads }>();

/** The rates of the watched shards and nodes. Only what changed is read again, so it is valid until the next call. */
export function surveyRates(config: SearchRateParameters, cluster: Cluster): SearchLoads {
  const memory = memories.get(config);
  const isLaidOut =
    memory?.cluster.liveNodes === cluster.liveNodes && memory.cluster.collections === cluster.collections;
  if (isLaidOut && memory.cluster.readings === cluster.readings) return memory.survey;

  const layout = isLaidOut ? memory.layout : layOut(config, cluster, memory?.layout);
  const { table, recovering } = layout;
  table.update(cluster.readings);
  const loads = new Map<number, ShardLoad>();
  const loadAt = (index: number) => {
    const load = loads.get(index) ?? shardLoad(table, index);
    loads.set(index, load);
    return load;
  };
  const nodes = new Map<string, NodeLoad>();
  for (const [subject, row] of table.nodes) {
    const { total, isRead, isFormed } = row;
    nodes.set(subject, { subject, total, isRead, isFormed, held: () => heldBy(row, table, loadAt) });
  }
  const gauges = gaugesOf(table, nodes, config);
  const totalOf = (collection: Collection) => collectionTotal(layout, collection);
  const survey = { shards: table.shards, sides: table.sides, loadAt, totalOf, recovering, nodes, gauges };
  memories.set(config, { cluster, layout, survey });
  return survey;
}

export function meanRate({ total, replicas }: ShardLoad): number {
  return total / replicas.length;
}

function layOut(config: SearchRateParameters, cluster: Cluster, before: RateLayout | undefined): RateLayout {
  const groups = watchedShards(config, cluster);
  const followed = before && follow(before, groups);
  if (followed) return followed;
  const shards: WatchedShard[] = [];
  const starts = new Map<string, number>();
  for (const group of groups) {
    if (group[0]) starts.set(group[0].collection.name, shards.length);
    for (const shard of group) shards.push(shard);
  }
  return { groups, starts, table: new RateTable(shards, config), recovering: shards.filter(isRecovering) };
}

/** Changes the table in place. Undefined when shards have come or gone, and the table is then of no more use. */
function follow(before: RateLayout, groups: RateLayout['groups']): RateLayout | undefined {
  if (groups.length !== before.groups.length) return undefined;
  const { table, starts } = before;
  const changed = new Map<string, readonly WatchedShard[]>();
  for (let place = 0; place < groups.length; place++) {
    const [old = [], group = []] = [before.groups[place], groups[place]];
    if (old === group) continue;
    const name = group[0]?.collection.name ?? '';
    if (old.length !== group.length || (old[0]?.collection.name ?? '') !== name) return undefined;
    if (!group.every((shard, offset) => table.replace((starts.get(name) ?? 0) + offset, shard))) return undefined;
    changed.set(name, group);
  }
  const startOf = ({ collection }: WatchedShard) => starts.get(collection.name) ?? 0;
  const recovering = [
    ...before.recovering.filter(({ collection }) => !changed.has(collection.name)),
    ...[...changed.values()].flatMap((group) => group.filter(isRecovering)),
  ];
  return { groups, starts, table, recovering: recovering.sort((a, b) => startOf(a) - startOf(b)) };
}

function isRecovering({ recovering }: WatchedShard): boolean {
  return recovering > 0;
}

function shardLoad(table: RateTable, index: number): ShardLoad {
  const watched = table.shards[index];
  if (!watched) throw new RangeError(`No watched shard has the index ${index}`);
  const { subject, collection, shard, recovering, usable } = watched;
  const first = table.firstSlots[index] ?? 0;
  const replicas = usable.map((replica, place) => ({ replica, rate: table.rates[first + place] ?? NaN }));
  const { total, sureTotal, isRead, isFormed } = table.addUp(index);
  return { subject, collection, shard, recovering, replicas, total, sureTotal, isRead, isFormed };
}

function collectionTotal({ table, starts }: RateLayout, collection: Collection): number {
  let sum = 0;
  for (let index = starts.get(collection.name) ?? 0; table.shards[index]?.collection === collection; index++) {
    const { total, isRead } = table.addUp(index);
    sum += isRead ? total : NaN;
  }
  return sum;
}

function heldBy({ slots }: NodeRow, table: RateTable, loadAt: SearchLoads['loadAt']): ReturnType<NodeLoad['held']> {
  return slots.flatMap((slot) => {
    const index = table.shardOfSlot[slot] ?? 0;
    const shard = loadAt(index);
    const load = shard.replicas[slot - (table.firstSlots[index] ?? 0)];
    return load ? [{ load, shard }] : [];
  });
}

function gaugesOf(table: RateTable, nodes: SearchLoads['nodes'], config: SearchRateParameters): Gauge[] {
  const { aboveRate, belowRate, aboveNodeRate, belowNodeRate } = config;
  const readNodes = ((aboveNodeRate ?? belowNodeRate) === undefined ? [] : [...nodes.values()]).filter(
    ({ subject, isRead }) => isRead && (config.node ?? subject) === subject,
  );
  const means = (aboveRate ?? belowRate) === undefined ? new Float64Array() : table.means;
  const totals = new Float64Array(readNodes.map(({ total }) => total));
  const nodeScale = { unit: UNIT, above: aboveNodeRate, below: belowNodeRate };
  return [
    ...extremeGauges(means, (index) => table.shards[index]?.subject, {
      unit: UNIT,
      above: aboveRate,
      below: belowRate,
    }),
    ...extremeGauges(totals, (index) => readNodes[index]?.subject, nodeScale),
  ];
}
