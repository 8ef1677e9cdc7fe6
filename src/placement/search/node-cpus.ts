import { shardLabel } from '../../cluster/cluster.ts';
import { cpusOf, holdersOf } from '../../load/shares.ts';
import { byId, NONE } from '../ledger/ids.ts';
import type { Counter, Ledger } from '../ledger/ledger.ts';

/** In CPUs. So that one plan spreads its replicas even where they have no load yet. */
const LEAST_PER_REPLICA = 0.01;

const byLedger = new WeakMap<Ledger, NodeCpus>();

/** Each node's CPU as a plan stands, closely enough to rank targets: every replica counts as its shard's mean. */
export class NodeCpus implements Counter {
  private readonly perReplica: Float64Array;
  private readonly used: Float64Array;

  static of(ledger: Ledger): NodeCpus {
    const cpus = byLedger.get(ledger) ?? new NodeCpus(ledger);
    byLedger.set(ledger, cpus);
    return cpus;
  }

  private constructor(private readonly ledger: Ledger) {
    const { inventory } = ledger;
    const { cluster } = inventory;
    this.perReplica = Float64Array.from({ length: inventory.shardCount }, (_, id) => {
      const shard = inventory.shard(id);
      const demand = cluster.load?.shards.get(shardLabel({ collection: shard.collection, shard: shard.name }));
      const holders = holdersOf(cluster, shard);
      const all = demand ? holders.reduce((sum, each) => sum + cpusOf(demand, each, holders), 0) : 0;
      return Math.max(LEAST_PER_REPLICA, all / holders.length || 0);
    });
    this.used = Float64Array.from(inventory.nodes, (node) => cluster.load?.nodes.get(node)?.otherCpus ?? NaN);
    for (let id = 0; id < ledger.size; id++) this.shift(ledger.shardOf(id), NONE, NONE, ledger.nodeOf(id));
    ledger.keepCurrent(this, NONE);
  }

  shift(shard: number, _type: number, from: number, to: number): void {
    const cpus = this.perReplica[shard] ?? 0;
    if (from !== NONE) this.used[from] = (this.used[from] ?? NaN) - cpus;
    if (to !== NONE) this.used[to] = (this.used[to] ?? NaN) + cpus;
  }

  /** NaN when unknown. */
  percentOn(node: number): number {
    const { cluster, nodes } = this.ledger.inventory;
    return (100 * (this.used[node] ?? NaN)) / (cluster.load?.nodes.get(byId(nodes, node))?.cpus ?? NaN);
  }
}
