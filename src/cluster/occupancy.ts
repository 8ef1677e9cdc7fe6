import type { Cluster, Collection, Replica, Shard } from './cluster.ts';

interface Occupancy {
  readonly replicas: ReadonlyMap<string, readonly Replica[]>;
  readonly counts: ReadonlyMap<string, number>;
}

const byCollection = new WeakMap<Collection, ReadonlyMap<string, readonly Replica[]>>();
const byCluster = new WeakMap<Cluster['collections'], Occupancy>();
/** The next one asked for is most often this one with a collection changed. */
let latest: (Occupancy & Pick<Cluster, 'collections'>) | undefined;

/** The collection's replicas by node, live or not. Cached, since triggers ask every second. */
export function replicasByNode(collection: Collection): ReadonlyMap<string, readonly Replica[]> {
  const cached = byCollection.get(collection);
  if (cached) return cached;
  const nodes = new Map<string, Replica[]>();
  addByNode(nodes, collection.shards);
  byCollection.set(collection, nodes);
  return nodes;
}

/** How many replicas each node holds, live or not, in order of name. Empty nodes have no entry. */
export function replicaCounts(cluster: Pick<Cluster, 'collections'>): ReadonlyMap<string, number> {
  return occupancyOf(cluster).counts;
}

export function replicasOn(cluster: Pick<Cluster, 'collections'>, node: string): readonly Replica[] {
  return occupancyOf(cluster).replicas.get(node) ?? [];
}

function occupancyOf({ collections }: Pick<Cluster, 'collections'>): Occupancy {
  const cached = byCluster.get(collections);
  if (cached) return cached;
  const occupancy = (latest && followed(latest, collections)) ?? gathered(collections);
  latest = { collections, ...occupancy };
  byCluster.set(collections, latest);
  return latest;
}

function gathered(collections: Cluster['collections']): Occupancy {
  const replicas = new Map<string, Replica[]>();
  for (const { shards } of collections.values()) addByNode(replicas, shards);
  return { replicas, counts: countsOf(replicas) };
}

function countsOf(replicas: Occupancy['replicas']): Occupancy['counts'] {
  return new Map([...replicas.keys()].sort().map((node) => [node, replicas.get(node)?.length ?? 0]));
}

/** The same as `gathered`, from a look at only the changed collections' nodes. */
function followed(before: NonNullable<typeof latest>, collections: Cluster['collections']): Occupancy | undefined {
  const changed = changedCollections(before.collections, collections);
  if (!changed) return undefined;
  const replicas = new Map(before.replicas);
  let haveCountsChanged = false;
  let order: readonly string[] | undefined;
  const placeOf = (name: string) => (order ??= [...collections.keys()]).indexOf(name);
  for (const [old, collection] of changed) {
    const [had, has] = [replicasByNode(old), replicasByNode(collection)];
    for (const node of new Set([...had.keys(), ...has.keys()])) {
      const [gone = [], come = []] = [had.get(node), has.get(node)];
      if (gone.length === come.length && gone.every((replica, place) => replica === come[place])) continue;
      haveCountsChanged ||= gone.length !== come.length;
      const held = replicas.get(node) ?? [];
      const start = gone[0] ? held.indexOf(gone[0]) : countBefore(held, placeOf(collection.name), placeOf);
      const now = held.toSpliced(start, gone.length, ...come);
      if (now.length > 0) replicas.set(node, now);
      else replicas.delete(node);
    }
  }
  return { replicas, counts: haveCountsChanged ? countsOf(replicas) : before.counts };
}

/** How many of a node's replicas, which are in the order of their collections, come before that place. */
function countBefore(held: readonly Replica[], place: number, placeOf: (collection: string) => number): number {
  let [low, high] = [0, held.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (placeOf(held[middle]?.collection ?? '') < place) low = middle + 1;
    else high = middle;
  }
  return low;
}

function addByNode(nodes: Map<string, Replica[]>, shards: readonly Shard[]): void {
  for (const { replicas } of shards) {
    for (const replica of replicas) {
      const held = nodes.get(replica.node);
      if (held) held.push(replica);
      else nodes.set(replica.node, [replica]);
    }
  }
}

/** Beyond this share of changed collections, starting afresh is as quick as following them. */
const LARGEST_SHARE = 0.1;

type Change = readonly [old: Collection, now: Collection];

/** Each changed collection, old and new. Undefined when any came or went, or when many changed. */
function changedCollections(
  before: Cluster['collections'],
  after: Cluster['collections'],
): readonly Change[] | undefined {
  if (before === after) return [];
  if (before.size !== after.size) return undefined;
  const olds = [...before.values()];
  const changed: Change[] = [];
  let place = 0;
  for (const collection of after.values()) {
    const old = olds[place++];
    if (old === collection) continue;
    if (old?.name !== collection.name) return undefined;
    changed.push([old, collection]);
  }
  return changed.length <= Math.max(1, LARGEST_SHARE * after.size) ? changed : undefined;
}
