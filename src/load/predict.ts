import type { ChangeInFlight, LeaderChange } from '../cluster/change.ts';
import { shardLabel, type Cluster } from '../cluster/cluster.ts';
import { canLead } from '../cluster/health.ts';
import type { NodeLoad } from '../cluster/load.ts';
import { cpusOf, holdersOf, type Demand, type Holder } from './shares.ts';

export type LoadChange = ChangeInFlight | LeaderChange;

export interface Supposing {
  readonly changes?: readonly LoadChange[];
  /** Nodes that die after the changes. Their shards' other replicas take their queries and their leads. */
  readonly lose?: readonly string[];
  /** How many times the present queries. Default 1. */
  readonly growth?: number;
}

export type NodeCpu = Pick<NodeLoad, 'cpus' | 'usedCpus'>;

/** Each live node's CPU, if its load is known. The cluster may itself be a supposed one, as from `afterChanges`. */
export function predictCpu(
  cluster: Cluster,
  { changes = [], lose = [], growth }: Supposing = {},
): Map<string, NodeCpu> {
  const tally = new CpuTally(cluster, growth);
  for (const change of changes) tally.apply(change);
  tally.lose(lose);
  return tally.nodes;
}

/** The nodes' CPU as a plan stands. */
export class CpuTally {
  readonly nodes = new Map<string, { cpus: number; usedCpus: number }>();
  /** By label, those whose load is known. */
  readonly shards = new Map<string, { readonly demand: Demand; holders: readonly Holder[] }>();

  constructor(
    cluster: Cluster,
    readonly growth = 1,
  ) {
    const { load, liveNodes, collections } = cluster;
    if (!load) return;
    for (const [name, { cpus, otherCpus }] of load.nodes)
      if (liveNodes.has(name)) this.nodes.set(name, { cpus, usedCpus: otherCpus });
    for (const { shards } of collections.values()) {
      for (const shard of shards) {
        const label = shardLabel({ collection: shard.collection, shard: shard.name });
        const demand = load.shards.get(label);
        if (!demand) continue;
        const holders = holdersOf(cluster, shard);
        this.shards.set(label, { demand, holders });
        this.book(demand, holders, 1);
      }
    }
  }

  /** The share of its CPUs that the node uses. NaN when unknown. */
  use(node: string): number {
    const cpu = this.nodes.get(node);
    return cpu ? cpu.usedCpus / cpu.cpus : NaN;
  }

  /** By node: how many more CPUs it would use after the change. */
  effectOf(change: LoadChange): Map<string, number> {
    const effect = new Map<string, number>();
    const shard = this.shards.get(shardLabel(change));
    if (!shard) return effect;
    const note = (holders: readonly Holder[], sign: number) => {
      for (const each of holders)
        effect.set(each.node, (effect.get(each.node) ?? 0) + sign * cpusOf(shard.demand, each, holders, this.growth));
    };
    note(shard.holders, -1);
    note(holdersAfter(shard.holders, change), 1);
    return effect;
  }

  apply(change: LoadChange): void {
    const label = shardLabel(change);
    this.replace(label, holdersAfter(this.shards.get(label)?.holders ?? [], change));
  }

  lose(nodes: readonly string[]): void {
    if (nodes.length === 0) return;
    for (const node of nodes) this.nodes.delete(node);
    const stays = ({ node }: Holder) => !nodes.includes(node);
    for (const [label, { holders }] of this.shards)
      if (!holders.every(stays)) this.replace(label, withLeader(holders.filter(stays)));
  }

  private replace(label: string, holders: readonly Holder[]): void {
    const shard = this.shards.get(label);
    if (!shard) return;
    this.book(shard.demand, shard.holders, -1);
    this.book(shard.demand, (shard.holders = holders), 1);
  }

  private book(demand: Demand, holders: readonly Holder[], sign: number): void {
    for (const holder of holders) {
      const cpu = this.nodes.get(holder.node);
      if (cpu) cpu.usedCpus += sign * cpusOf(demand, holder, holders, this.growth);
    }
  }
}

function holdersAfter(holders: readonly Holder[], change: LoadChange): readonly Holder[] {
  if (change.action === 'MOVELEADER')
    return holders.map((each) => ({ ...each, leader: each.name === change.successor }));
  const staying = change.action === 'ADDREPLICA' ? holders : holders.filter(({ name }) => name !== change.replica);
  if (change.action === 'DELETEREPLICA' || (change.core && staying.some(({ core }) => core === change.core)))
    return withLeader(staying);
  return withLeader([...staying, { node: change.targetNode, type: change.type, leader: false }]);
}

/** A leader that goes is followed by the next in the election queue, where a new replica comes last. */
function withLeader(holders: readonly Holder[]): readonly Holder[] {
  const next = holders.some(({ leader }) => leader) ? undefined : holders.find(canLead);
  return next ? holders.map((each) => (each === next ? { ...each, leader: true } : each)) : holders;
}
