import { byId, NONE } from '../ledger/ids.ts';
import type { Inventory } from '../ledger/inventory.ts';
import type { NodeFilter } from '../model.ts';
import type { Objection } from '../objection.ts';
import { penalty, ReplicaFilter, type Check } from './check.ts';

export class FilterCheck implements Check {
  readonly verdict: Objection;
  readonly groupOf: Int32Array;
  private readonly costs: readonly number[];
  private readonly replicas: ReplicaFilter;

  constructor(
    private readonly inventory: Inventory,
    private readonly filter: NodeFilter,
  ) {
    const { code = 'filter', written } = filter;
    this.verdict = { code, rule: written, outlook: code === 'filter' ? 'never' : 'not now' };
    this.replicas = new ReplicaFilter(inventory, filter);
    this.costs = inventory.nodes.map((node) => {
      const missBy = filter.missBy(node);
      return missBy > 0 ? penalty(filter, missBy) : 0;
    });
    const groups = new Map([...new Set(this.costs)].map((cost, group) => [cost, group]));
    this.groupOf = Int32Array.from(this.costs, (cost) => groups.get(cost) ?? NONE);
  }

  binds(collection: number): boolean {
    return this.filter.binds?.(byId(this.inventory.collections, collection)) ?? true;
  }

  cost(shard: number, type: number, _from: number, to: number): number {
    return to !== NONE && this.replicas.selects(shard, type) && this.bindsLeader(shard) ? (this.costs[to] ?? 0) : 0;
  }

  private bindsLeader(shard: number): boolean {
    const { ledFrom } = this.filter;
    if (!ledFrom) return true;
    const { nodes, replicaNode, shardLeader } = this.inventory;
    return ledFrom.has(nodes[replicaNode[shardLeader[shard] ?? NONE] ?? NONE] ?? '');
  }
}
