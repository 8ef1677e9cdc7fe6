import { isDeepStrictEqual } from 'node:util';
import type { Cluster, Collection, LiveNode } from '../cluster/cluster.ts';

/** Gathers the parts of a picture. A part that equals the one before it is dropped, so the old one keeps its identity. */
export class ClusterMirror {
  #collections = new Map<string, Collection>();
  #aliases: ReadonlyMap<string, readonly string[]> = new Map();
  #collectionsChanged = false;
  #isInOrder = true;
  #cluster: Cluster = { liveNodes: new Map(), collections: new Map(), properties: {}, readings: new Map() };

  cluster(): Cluster {
    if (this.#collectionsChanged) {
      // In order of name, so that plans do not depend on the order in which replies came.
      if (!this.#isInOrder) this.#collections = new Map([...this.#collections].sort(([a], [b]) => (a < b ? -1 : 1)));
      this.#isInOrder = true;
      this.#cluster = { ...this.#cluster, collections: new Map(this.#collections) };
      this.#collectionsChanged = false;
    }
    return this.#cluster;
  }

  setLiveNodes(nodes: ReadonlyMap<string, LiveNode>): void {
    const before = this.#cluster.liveNodes;
    if (isDeepStrictEqual(before, nodes)) return;
    const liveNodes = new Map([...nodes].map(([name, node]) => [name, kept(before.get(name), node)]));
    this.#cluster = { ...this.#cluster, liveNodes };
  }

  setProperties(properties: Cluster['properties']): void {
    if (!isDeepStrictEqual(this.#cluster.properties, properties)) this.#cluster = { ...this.#cluster, properties };
  }

  /** By collection name. */
  setAliases(aliases: ReadonlyMap<string, readonly string[]>): void {
    const touched = new Set([...this.#aliases.keys(), ...aliases.keys()]);
    this.#aliases = aliases;
    for (const name of touched) this.setCollection(name, this.#collections.get(name));
  }

  /** The collection with its aliases. It shares with the picture's what the two have in common. */
  withKnownParts(read: Collection): Collection {
    const { aliases: _before, ...others } = read.stateProperties;
    const aliases = this.#aliases.get(read.name);
    const collection = { ...read, stateProperties: { ...others, ...(aliases && { aliases }) } };
    const known = this.#collections.get(collection.name);
    return known ? keptCollection(known, collection) : collection;
  }

  setCollection(name: string, collection: Collection | undefined): void {
    const before = this.#collections.get(name);
    const after = collection && this.withKnownParts(collection);
    if (after === before) return;
    if (after) this.#collections.set(name, after);
    else this.#collections.delete(name);
    this.#collectionsChanged = true;
    if (!before) this.#isInOrder = false;
  }
}

function kept<Part>(before: Part | undefined, after: Part): Part {
  return before !== undefined && isDeepStrictEqual(before, after) ? before : after;
}

function keptCollection(before: Collection, after: Collection): Collection {
  const oldShards = new Map(before.shards.map((shard) => [shard.name, shard]));
  const oldReplicas = new Map(before.shards.flatMap((shard) => shard.replicas).map((old) => [old.name, old]));
  const shards = after.shards.map((shard) => {
    const replicas = shard.replicas.map((replica) => kept(oldReplicas.get(replica.name), replica));
    return kept(oldShards.get(shard.name), { ...shard, replicas });
  });
  return kept(before, {
    ...after,
    shards,
    stateProperties: kept(before.stateProperties, after.stateProperties),
    properties: kept(before.properties, after.properties),
  });
}
