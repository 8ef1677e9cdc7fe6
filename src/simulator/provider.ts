import type { Instant } from '../cluster/cluster.ts';
import type { NodeProvider } from '../ports/node-provider.ts';
import { addNodeLike, zoneOf } from './generate.ts';
import type { ModelCloud } from './solr/cloud.ts';
import type { ModelNode } from './solr/parts.ts';

const HOUR_MS = 3_600_000;

/** Starts nodes like those that the model has, and stops them. Every data node counts as its own. */
export class ModelProvider implements NodeProvider {
  private booting = 0;
  private billed: { nodeMs: number; nodes: number; at: Instant };

  constructor(
    private readonly cloud: ModelCloud,
    private readonly bootMs: number,
  ) {
    this.billed = { nodeMs: 0, nodes: 0, at: cloud.clock.now() };
    this.bill();
    cloud.state.watch(() => this.bill());
  }

  /** So far. A node counts from its order until it leaves the cluster. */
  nodeHours(): number {
    this.bill();
    return this.billed.nodeMs / HOUR_MS;
  }

  size(): number {
    return this.dataNodes().length + this.booting;
  }

  count(): Promise<number> {
    return Promise.resolve(this.size());
  }

  start({ from, to, zone }: Parameters<NodeProvider['start']>[0]): Promise<void> {
    const nodes = this.dataNodes();
    const model = nodes.find((node) => zoneOf(node)?.toString() === zone) ?? nodes[0] ?? {};
    this.booting += to - from;
    this.bill();
    this.cloud.clock.after(this.bootMs, () => {
      this.booting -= to - from;
      for (let size = from; size < to; size++) addNodeLike(this.cloud, model);
    });
    return Promise.resolve();
  }

  stop({ node: name }: Parameters<NodeProvider['stop']>[0]): Promise<void> {
    const { nodes } = this.cloud.state;
    const node = nodes.get(name);
    if (node) this.cloud.stop(node);
    if (node?.replicas.size === 0) nodes.delete(name);
    return Promise.resolve();
  }

  private dataNodes(): ModelNode[] {
    return [...this.cloud.state.nodes.values()].filter(({ holdsData }) => holdsData !== false);
  }

  private bill(): void {
    const { nodeMs, nodes, at } = this.billed;
    const now = this.cloud.clock.now();
    const live = this.dataNodes().filter(({ isLive }) => isLive).length;
    this.billed = { nodeMs: nodeMs + nodes * (now - at), nodes: live + this.booting, at: now };
  }
}
