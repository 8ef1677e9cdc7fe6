import type { Cluster, Collection, LiveNode, Replica, Shard, ShardRef } from '../../cluster/cluster.ts';
import type { ShardView } from '../../operations/observation.ts';
import type { ModelCollection, ModelNode, ModelReplica, ModelShard } from './parts.ts';

/** The model's nodes and collections, and what ZooKeeper would say of them. Whoever changes one reports it here. */
export class ModelState {
  readonly nodes = new Map<string, ModelNode>();
  readonly collections = new Map<string, ModelCollection>();
  properties: Cluster['properties'] = {};
  private readonly watchers = new Set<() => void>();
  private readonly records = new WeakMap<ModelCollection, Collection>();
  private liveNodes: Cluster['liveNodes'] | undefined;
  private recorded: Cluster['collections'] | undefined;
  private cluster: Cluster | undefined;

  watch(onChange: () => void): void {
    this.watchers.add(onChange);
  }

  nodesChanged(): void {
    this.liveNodes = undefined;
    this.changed();
  }

  collectionChanged(collection: ModelCollection): void {
    this.records.delete(collection);
    this.recorded = undefined;
    this.changed();
  }

  shards(): ModelShard[] {
    return [...this.collections.values()].flatMap(({ shards }) => shards);
  }

  shard(ref: ShardRef): ModelShard | undefined {
    return this.collections.get(ref.collection)?.shards.find(({ name }) => name === ref.shard);
  }

  exists(shard: ModelShard): boolean {
    return this.shard({ collection: shard.collection.name, shard: shard.name }) === shard;
  }

  /** Without readings. Parts that did not change keep their identity. */
  picture(): Cluster {
    this.liveNodes ??= new Map(
      [...this.nodes].flatMap(([name, node]) => (node.isLive ? [[name, liveNode(node)]] : [])),
    );
    this.recorded ??= new Map([...this.collections].map(([name, each]) => [name, this.recordOf(each)]));
    const { liveNodes, recorded: collections, properties } = this;
    return (this.cluster ??= { liveNodes, collections, properties, readings: new Map() });
  }

  view(ref: ShardRef): ShardView | undefined {
    const { liveNodes, collections } = this.picture();
    const collection = collections.get(ref.collection);
    const shard = collection?.shards.find(({ name }) => name === ref.shard);
    return collection && shard && { collection, shard, liveNodes, terms: new Map(this.shard(ref)?.terms) };
  }

  private recordOf(collection: ModelCollection): Collection {
    const { name, id, router, wantedReplicas, stateProperties, properties, shards } = collection;
    const record = this.records.get(collection) ?? {
      ...{ name, id, router, wantedReplicas, stateProperties, properties },
      shards: shards.map(shardRecord),
    };
    this.records.set(collection, record);
    return record;
  }

  private changed(): void {
    this.cluster = undefined;
    for (const onChange of this.watchers) onChange();
  }
}

function liveNode({ name, holdsData = true, designatedOverseer = false }: ModelNode): LiveNode {
  return { name, holdsData, designatedOverseer };
}

function shardRecord({ collection, name, state, range, origin, stateChangedAt, replicas }: ModelShard): Shard {
  const records = replicas.map(replicaRecord);
  return {
    collection: collection.name,
    name,
    state,
    range,
    parent: origin?.parent.name,
    stateChangedAt,
    replicas: records,
  };
}

function replicaRecord({ shard, name, core, node, type, state, isMarkedLeader, properties }: ModelReplica): Replica {
  const place = { collection: shard.collection.name, shard: shard.name, node: node.name };
  return { ...place, name, core, type, state, leader: isMarkedLeader, ...(properties && { properties }) };
}
