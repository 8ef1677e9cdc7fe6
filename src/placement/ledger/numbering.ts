import type { Cluster, Collection } from '../../cluster/cluster.ts';
import { isReadOnly } from '../../cluster/health.ts';
import { liveNodeNames } from '../../cluster/live-nodes.ts';
import { Pace, type Work } from '../work.ts';
import { NONE, typeId } from './ids.ts';

/** One collection's replicas, in the order of its shards. */
export interface NumberedCollection {
  /** It is not read-only, and every shard is active, so none is being split or restored. */
  readonly isSettled: boolean;
  /** By shard. */
  readonly replicaCounts: readonly number[];
  /** By shard, the core of its first replica that is marked as the leader; empty without one. */
  readonly leaderCores: readonly string[];
  /** One number for each, which is less to keep than a list per fact: node, type and flags, from the high bits down. */
  readonly replicas: readonly number[];
}

/** The flags of a replica, as recorded. */
export const ACTIVE = 1;
export const LEADER = 2;
export const TYPE_SHIFT = 2;
export const TYPE_MASK = 3;
export const NODE_SHIFT = 4;

const numberings = new WeakMap<Cluster['liveNodes'], Numbering>();

/**
 * The ids of one set of live nodes, and the collections read in those ids. Every operation is checked against a new
 * picture in which few collections changed, and visiting the replicas of the others is most of an inventory's cost.
 */
export class Numbering {
  readonly nodes: readonly string[];
  private readonly nodeIds: ReadonlyMap<string, number>;
  private readonly collections = new WeakMap<Collection, NumberedCollection>();

  static of({ liveNodes }: Cluster): Numbering {
    const numbering = numberings.get(liveNodes) ?? new Numbering(liveNodes);
    numberings.set(liveNodes, numbering);
    return numbering;
  }

  private constructor(liveNodes: Cluster['liveNodes']) {
    this.nodes = liveNodeNames({ liveNodes });
    this.nodeIds = new Map(this.nodes.map((name, id) => [name, id]));
  }

  nodeId(name: string): number {
    return this.nodeIds.get(name) ?? NONE;
  }

  /** Afterwards `read` answers at once. */
  *readAhead(collections: Iterable<Collection>): Work<void> {
    const pace = new Pace();
    for (const collection of collections) {
      if (this.collections.has(collection)) continue;
      pace.spend(2 * this.read(collection).replicas.length);
      if (pace.isPauseDue()) yield;
    }
  }

  read(collection: Collection): NumberedCollection {
    const known = this.collections.get(collection);
    if (known) return known;
    const replicaCounts = collection.shards.map(({ replicas }) => replicas.length);
    const isSettled = !isReadOnly(collection) && collection.shards.every(({ state }) => state === 'active');
    const total = replicaCounts.reduce((sum, count) => sum + count, 0);
    const leaderCores = new Array<string>(replicaCounts.length);
    const replicas = new Array<number>(total);
    let shardIndex = 0;
    let index = 0;
    for (const shard of collection.shards) {
      let leaderCore: string | undefined;
      for (const { node, type, state, leader, core } of shard.replicas) {
        const flags = (state === 'active' ? ACTIVE : 0) | (leader ? LEADER : 0);
        replicas[index++] = (this.nodeId(node) << NODE_SHIFT) | (typeId(type) << TYPE_SHIFT) | flags;
        if (leader) leaderCore ??= core;
      }
      leaderCores[shardIndex++] = leaderCore ?? '';
    }
    const numbered = { isSettled, replicaCounts, leaderCores, replicas };
    this.collections.set(collection, numbered);
    return numbered;
  }
}
