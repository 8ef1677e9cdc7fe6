import type { Cluster, Instant, Replica } from '../cluster/cluster.ts';
import { drainsInForce, type Drain, type NodeOrders, type NodeOrdersRecord } from '../engine/control/node-orders.ts';
import { IDLE } from '../engine/status/activity.ts';
import { drainProgress, judgeRemoval } from '../engine/status/drain-progress.ts';
import type { Term } from '../ports/store.ts';
import type { Fleet, Order } from './record.ts';

const BY = 'the node provider';

const isFor = (order: Order, node: string) => (drain: Drain) =>
  drain.node === node && drain.by === BY && drain.since === order.since && drain.leftAt === undefined;

/** The drains that come before a stop. They are ordinary drains, which an operator can see and cancel. */
export class ProviderDrains {
  constructor(
    private readonly record: NodeOrdersRecord,
    private readonly term: Term,
    private readonly readReplicasOn: (node: string) => Promise<readonly Replica[]>,
  ) {}

  async begin({ nodes, since }: Order, cluster: Cluster): Promise<void> {
    await this.change((orders) => {
      const drains = drainsInForce(orders, cluster);
      const added = nodes.filter((node) => !drains.some((drain) => drain.node === node));
      return [...drains, ...added.map((node) => ({ node, by: BY, since }))];
    });
  }

  /** A node of the order whose drain was cancelled, or that has left. */
  async findInterrupted(order: Order): Promise<string | undefined> {
    const { drains } = await this.record.read();
    return order.nodes.find((node) => !drains.some(isFor(order, node)));
  }

  /** As `GET /api/drains` would say. */
  async isSafeToRemove(node: string, cluster: Cluster): Promise<boolean> {
    const drain = drainProgress(await this.record.read(), cluster, IDLE).find((each) => each.node === node);
    return drain !== undefined && (await judgeRemoval(drain, this.readReplicasOn)).safeToRemove;
  }

  /** Keeps the drain in force for as long as a stop may take effect. False if it has ended meanwhile. */
  async lock(order: Order, node: string, stoppingUntil: Instant): Promise<boolean> {
    const isOurs = isFor(order, node);
    const { drains } = await this.change(({ drains: all }) =>
      all.map((drain) => (isOurs(drain) ? { ...drain, stoppingUntil } : drain)),
    );
    return drains.some((drain) => isOurs(drain) && drain.stoppingUntil === stoppingUntil);
  }

  /** Ends the drains of orders that are over, and of nodes that have stopped. Resolves to whether there were any. */
  async endIdle({ order, stopping }: Fleet): Promise<boolean> {
    const isIdle = ({ node, by }: Drain) =>
      by === BY && !order?.nodes.includes(node) && !stopping.some((each) => each.node === node);
    if (!this.record.current().value?.drains.some(isIdle)) return false;
    await this.change(({ drains }) => drains.filter((drain) => !isIdle(drain)));
    return true;
  }

  private change(drainsOf: (orders: NodeOrders) => Drain[]): Promise<NodeOrders> {
    return this.record.update((orders) => (this.term.isCurrent() ? { ...orders, drains: drainsOf(orders) } : orders));
  }
}
