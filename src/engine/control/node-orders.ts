import { z } from 'zod';
import { withDraining, type Cluster } from '../../cluster/cluster.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { Store } from '../../ports/store.ts';
import { maintenance, nodeOrder } from '../../responses/orders.ts';
import { recordFormat } from '../../store/records.ts';
import { SharedRecord } from '../../store/shared-record.ts';

const drain = nodeOrder.extend({
  /** Noted by the leader: it knows of the drain, and nothing under way can put a replica on the node. */
  sealed: z.boolean().optional(),
  /** The operator has confirmed that the node's zone is going too. */
  zoneGoing: z.boolean().optional(),
  /** Noted by the leader: when the node left, so that the drain is over once it is live again. */
  leftAt: z.number().optional(),
  /** Until then the node provider may stop the node at any moment, so neither a cancel nor a restart ends the drain. */
  stoppingUntil: z.number().optional(),
});
export type Drain = z.infer<typeof drain>;

const nodeOrdersSchema = z.object({ drains: z.array(drain), maintenance: z.array(maintenance) });
/** What operators have said about single nodes. */
export type NodeOrders = z.infer<typeof nodeOrdersSchema>;
export type NodeOrdersRecord = SharedRecord<NodeOrders>;

export const NO_NODE_ORDERS: NodeOrders = { drains: [], maintenance: [] };

export function nodeOrdersRecord(store: Store): NodeOrdersRecord {
  return new SharedRecord<NodeOrders>(store, {
    path: ['nodes'],
    label: 'The record of drains and maintenance (/autoscaler/nodes)',
    format: recordFormat(1, nodeOrdersSchema),
    empty: NO_NODE_ORDERS,
  });
}

export function drainsInForce({ drains }: NodeOrders, { liveNodes }: Pick<Cluster, 'liveNodes'>): Drain[] {
  return drains.filter(({ node, leftAt }) => leftAt === undefined || !liveNodes.has(node));
}

/** The source, with drains and maintenance in its pictures and views. While those cannot be read, there is no picture. */
export function withNodeOrders(source: ClusterSource, record: NodeOrdersRecord): ClusterSource {
  let overlay: { nodeOrders: NodeOrders; liveNodes: Cluster['liveNodes']; parts: Overlay } | undefined;
  let last: { bare: Cluster; parts: Overlay; cluster: Cluster } | undefined;
  function withOrders<View extends Pick<Cluster, 'liveNodes'>>(view: View): View {
    const current = record.current();
    return current.ready ? { ...view, liveNodes: overlayOf(current.value, view).liveNodes } : view;
  }
  return {
    picture() {
      const picture = source.picture();
      if (!picture.ready) return picture;
      const current = record.current();
      if (!current.ready) return current;
      const [bare, nodeOrders] = [picture.cluster, current.value];
      if (nodeOrders.drains.length + nodeOrders.maintenance.length === 0) return picture;
      if (overlay?.nodeOrders !== nodeOrders || overlay.liveNodes !== bare.liveNodes)
        overlay = { nodeOrders, liveNodes: bare.liveNodes, parts: overlayOf(nodeOrders, bare) };
      const { parts } = overlay;
      if (last?.bare !== bare || last.parts !== parts) last = { bare, parts, cluster: { ...bare, ...parts } };
      return { ready: true, cluster: last.cluster };
    },
    readShard: (ref) => source.readShard(ref).then((view) => view && withOrders(view)),
    readCollection: (name) => source.readCollection(name).then(withOrders),
    readElection: (ref) => source.readElection(ref),
    readTasks: (collection) => source.readTasks(collection),
    problems: () => source.problems(),
    refreshReadings: (nodes) => source.refreshReadings(nodes),
  };
}

type Overlay = Pick<Cluster, 'liveNodes' | 'drains' | 'inMaintenance'>;

function overlayOf(nodeOrders: NodeOrders, bare: Pick<Cluster, 'liveNodes'>): Overlay {
  const drains = new Map(drainsInForce(nodeOrders, bare).map(({ node, since }) => [node, since]));
  const confirmed = nodeOrders.drains
    .filter(({ node, zoneGoing }) => zoneGoing && drains.has(node))
    .map(({ node }) => node);
  const draining = withDraining(withDraining(bare.liveNodes, drains.keys()), confirmed, { zoneGoing: true });
  const restarting = nodeOrders.maintenance.flatMap(({ node, isRestart }) => (isRestart && draining.get(node)) || []);
  const liveNodes =
    restarting.length === 0
      ? draining
      : new Map([...draining, ...restarting.map((node) => [node.name, { ...node, restarting: true }] as const)]);
  return { liveNodes, drains, inMaintenance: new Set(nodeOrders.maintenance.map(({ node }) => node)) };
}
