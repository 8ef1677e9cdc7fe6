import type { ReplicaType, ShardState } from '../../cluster/cluster.ts';
import type { RequestStatus } from '../../operations/observation.ts';
import type { VirtualClock } from '../virtual-clock.ts';
import { CpuModel } from './cpu.ts';
import { Overseer } from './overseer.ts';
import {
  childrenOf,
  type ModelBackup,
  type ModelNode,
  type ModelReplica,
  type ModelShard,
  type NodeSpec,
  type Writes,
} from './parts.ts';
import { Replication } from './replication.ts';
import { ModelState } from './state.ts';
import { LOAD_CORES_MS, type Timing } from './timing.ts';

/** A model of SolrCloud, and what can happen to its nodes and records. */
export class ModelCloud {
  readonly state = new ModelState();
  readonly replication: Replication;
  readonly overseer: Overseer;
  readonly cpu: CpuModel;
  readonly aliases = new Map<string, string>();
  readonly backups = new Map<string, ModelBackup>();
  /** By data folder: the indexes of replicas that were deleted with their files kept. */
  readonly keptIndexes = new Map<string, Writes | undefined>();
  /** By node and id: its async core admin calls. */
  readonly coreTasks = new Map<string, RequestStatus>();
  /** While set, a split's first child gets none of its parent's documents. */
  splitsLoseDocuments = false;
  /** Hears of a core just before it is taken out of its shard. */
  onUnload: (replica: ModelReplica) => void = () => undefined;

  constructor(
    readonly clock: VirtualClock,
    readonly timing: Timing,
  ) {
    this.replication = new Replication(this.state, clock, timing);
    this.replication.onRecovered = ({ shard }) => this.finishSplit(shard);
    this.overseer = new Overseer(this.state, clock);
    this.cpu = new CpuModel(this.state, clock);
  }

  addNode(spec: NodeSpec, isRunning = true): ModelNode {
    const { name, holdsData, designatedOverseer, attributes, totalDiskBytes, otherBytes, solrVersion } = spec;
    // Here and below every field is spelt out: objects of one shape keep a simulated day quick.
    const node: ModelNode = {
      name,
      holdsData,
      designatedOverseer,
      attributes,
      totalDiskBytes,
      otherBytes,
      solrVersion,
      cpus: spec.cpus,
      cpuMs: 0,
      askedCpus: 0,
      isRunning,
      isLive: isRunning,
      session: 0,
      loadedAt: 0,
      replicas: new Set(),
    };
    this.state.nodes.set(node.name, node);
    this.sessionChanged();
    return node;
  }

  /** Its replicas stay `active`, and the node stays live until its session expires. */
  crash(node: ModelNode): void {
    const { session } = node;
    node.isRunning = false;
    this.clock.after(this.timing.sessionTimeoutMs, () => node.session === session && this.endSession(node));
  }

  stop(node: ModelNode): void {
    if (!node.isRunning) return;
    node.isRunning = false;
    this.publishDown(node);
    this.endSession(node);
  }

  /** `isEmpty`: its disk was lost, so that its records stay `down` for ever. */
  start(node: ModelNode, isEmpty = false): void {
    if (node.isRunning) return;
    this.endSession(node);
    this.publishDown(node);
    if (isEmpty) for (const replica of node.replicas) Object.assign(replica, { hasCore: false, writes: undefined });
    const loadedAt = this.clock.now() + LOAD_CORES_MS;
    Object.assign(node, { isRunning: true, isLive: true, session: node.session + 1, loadedAt });
    this.sessionChanged();
    this.clock.after(LOAD_CORES_MS, () => node.replicas.forEach(({ shard }) => this.replication.stir(shard)));
  }

  /** A `down` record, as yet without a core. */
  record(
    shard: ModelShard,
    node: ModelNode,
    type: ReplicaType,
    names: { name?: string; core?: string } = {},
  ): ModelReplica {
    const { collection } = shard;
    const number = ++collection.counter;
    const replica: ModelReplica = {
      shard,
      node,
      type,
      state: 'down',
      isMarkedLeader: false,
      hasCore: false,
      writes: undefined,
      recovery: undefined,
      standsSince: undefined,
      queries: undefined,
      queryMs: 0,
      updateMs: 0,
      name: names.name ?? `core_node${number}`,
      core: names.core ?? `${collection.name}_${shard.name}_replica_${type.charAt(0).toLowerCase()}${number}`,
      createdAt: this.clock.now(),
    };
    shard.replicas.push(replica);
    node.replicas.add(replica);
    this.replication.stir(shard);
    return replica;
  }

  unload(replica: ModelReplica): void {
    const { shard, name } = replica;
    if (replica.hasCore && this.state.exists(shard)) this.onUnload(replica);
    // Only the replica's own node takes it out of the terms.
    if (replica.node.isRunning) for (const key of [name, `${name}_recovering`]) shard.terms.delete(key);
    replica.hasCore = false;
    if (shard.leader === replica) shard.leader = undefined;
    this.replication.stir(shard);
  }

  erase(replica: ModelReplica): void {
    this.unload(replica);
    replica.shard.replicas = replica.shard.replicas.filter((other) => other !== replica);
    replica.node.replicas.delete(replica);
  }

  eraseShard(shard: ModelShard): void {
    for (const replica of shard.replicas) this.erase(replica);
    shard.collection.shards = shard.collection.shards.filter((other) => other !== shard);
    this.state.collectionChanged(shard.collection);
  }

  /** Solr retires the parent once the children that are in `recovery` are whole, even if their sibling is gone. */
  finishSplit({ state, origin }: ModelShard): void {
    if (state !== 'recovery' || !origin) return;
    const { parent, leader, session } = origin;
    const children = childrenOf(parent).filter((child) => child.state === 'recovery');
    if (!children.every(({ replicas }) => replicas.every((replica) => replica.state === 'active'))) return;
    if (!leader.node.isLive || leader.node.session !== session) {
      for (const child of children) this.setState(child, 'recovery_failed');
      return;
    }
    for (const [index, child] of children.entries()) {
      const writes = this.splitsLoseDocuments && index === 0 ? 0n : parent.writes;
      Object.assign(child, { origin: undefined, writes, bytes: parent.bytes / 2, documents: parent.documents / 2 });
      for (const replica of child.replicas) if (replica.writes !== undefined) replica.writes = writes;
      this.setState(child, 'active');
    }
    this.setState(parent, 'inactive');
  }

  setState(shard: ModelShard, state: ShardState): void {
    shard.state = state;
    shard.stateChangedAt = this.clock.now();
    this.replication.stir(shard);
  }

  deleteCollection(name: string): void {
    const collection = this.state.collections.get(name);
    this.state.collections.delete(name);
    for (const shard of collection?.shards ?? []) this.eraseShard(shard);
  }

  private endSession(node: ModelNode): void {
    if (!node.isLive) return;
    node.isLive = false;
    for (const replica of node.replicas) {
      replica.standsSince = undefined;
      replica.isOutOfElection &&= false;
      if (replica.shard.leader === replica) replica.shard.leader = undefined;
      this.replication.stir(replica.shard);
    }
    this.sessionChanged();
  }

  private publishDown(node: ModelNode): void {
    for (const replica of node.replicas) {
      Object.assign(replica, { state: 'down', isMarkedLeader: false, recovery: undefined, queries: undefined });
      this.state.collectionChanged(replica.shard.collection);
    }
  }

  private sessionChanged(): void {
    this.state.nodesChanged();
    this.overseer.followNodes();
  }
}
