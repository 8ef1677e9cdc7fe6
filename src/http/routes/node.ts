import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import type { Replica } from '../../cluster/cluster.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { drainsInForce, type Drain, type NodeOrders, type NodeOrdersRecord } from '../../engine/control/node-orders.ts';
import type { Inspector } from '../../engine/inspector.ts';
import { judgeRemoval } from '../../engine/status/drain-progress.ts';
import { flag, repeated } from '../../lib/lenient-values.ts';
import { listed } from '../../lib/words.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Clock } from '../../ports/runtime.ts';
import { RequestFailure } from '../../requests/job.ts';
import {
  drainsCancelledResponse,
  drainsResponse,
  maintenanceEndedResponse,
  maintenanceResponse,
  type DrainProgress,
  type DrainReport,
} from '../../responses/orders.ts';
import { shardsAtRisk } from '../../restarts/obstacles.ts';
import { callerOf } from '../caller.ts';
import { jsonRoute, NO_QUERY } from '../json-route.ts';
import { nodeParameter, resolveNodes, secondsOf } from '../node-parameters.ts';
import { untilClientLeaves } from '../placement/trial.ts';
import { nodesOfZones } from '../placement/zone-nodes.ts';

export interface NodeParts {
  readonly nodeOrders: NodeOrdersRecord;
  readonly picture: () => Picture;
  readonly progress: (nodeOrders: NodeOrders) => readonly DrainProgress[];
  /** Past every cache. */
  readonly readReplicasOn: (node: string) => Promise<readonly Replica[]>;
  readonly clock: Clock;
}

const nodeQuery = z.strictObject({ node: nodeParameter });
const zoneQuery = nodeQuery.extend({
  zone: repeated.describe('Stands for the live nodes of this zone; may repeat'),
  zoneAttribute: z.string().min(1).optional().describe('The system property that names the zone, if that is unclear'),
});
const drainQuery = zoneQuery.extend({
  removeZone: flag.default(false).describe('Confirms that a zone of which no other node is left is going for good'),
});
const maintenanceQuery = z.strictObject({
  node: nodeParameter,
  duration: z.string().describe('How long it may be away, such as 10m'),
});

/** Drains and maintenance. Any instance takes them. */
export function addNodeRoutes(
  app: FastifyInstance,
  { nodeOrders, picture, progress, readReplicasOn, clock }: NodeParts,
  inspector: Inspector,
): void {
  const about = <Body>(summary: string, response: z.ZodType<Body>) => ({ summary, query: nodeQuery, response });

  jsonRoute(app, 'GET /api/drains', about('How far drains have come', drainsResponse), async ({ node }) => {
    const current = await nodeOrders.read();
    return { drains: await report(current, node.length > 0 ? underOrder(node, current, 'drains') : undefined) };
  });

  const draining = about('Empty nodes, and keep replicas off them', drainsResponse);
  jsonRoute(app, 'POST /api/drains', { ...draining, query: drainQuery }, async (query, request, reply) => {
    const inZones = await nodesOfZones(inspector, query, untilClientLeaves(reply));
    const nodes = known([...query.node, ...inZones], await nodeOrders.read());
    // Whoever names a zone has said that it is going.
    const going = query.removeZone ? nodes : inZones;
    const signature = { by: callerOf(request), since: clock.now() };
    const after = await nodeOrders.update((before) => {
      const drains = drainsInForce(before, cluster());
      const added = nodes.filter((name) => !drains.some((drain) => drain.node === name));
      const all = [...drains, ...added.map((name) => ({ node: name, ...signature }))];
      const confirm = (drain: Drain) => (going.includes(drain.node) ? { ...drain, zoneGoing: true } : drain);
      return { ...before, drains: all.map(confirm) };
    });
    return { drains: await report(after, nodes) };
  });

  const cancelling = { ...about('Cancel drains', drainsCancelledResponse), query: zoneQuery };
  jsonRoute(app, 'DELETE /api/drains', cancelling, async (query, _request, reply) => {
    const inZones = await nodesOfZones(inspector, query, untilClientLeaves(reply));
    const { drains } = await nodeOrders.read();
    const draining = inZones.filter((name) => drains.some((drain) => drain.node === name));
    if (inZones.length > 0 && draining.length === 0)
      throw new RequestFailure(400, `No live node of ${listed(query.zone)} is being drained.`);
    return { cancelled: await withdraw([...query.node, ...draining], 'drains') };
  });

  const listing = { summary: 'The nodes under maintenance', query: NO_QUERY, response: maintenanceResponse };
  jsonRoute(app, 'GET /api/maintenance', listing, async () => ({ maintenance: (await nodeOrders.read()).maintenance }));

  const declaring = about('Declare that nodes are restarting, so that nothing is copied for them', maintenanceResponse);
  jsonRoute(app, 'POST /api/maintenance', { ...declaring, query: maintenanceQuery }, async (query, request) => {
    const since = clock.now();
    const until = since + 1000 * secondsOf(query.duration);
    const nodes = known(query.node, await nodeOrders.read());
    const declared = nodes.map((name) => ({ node: name, by: callerOf(request), since, until }));
    const after = await nodeOrders.update((before) => ({
      ...before,
      maintenance: [...before.maintenance.filter((each) => each.isRestart ?? !nodes.includes(each.node)), ...declared],
    }));
    const atRisk = shardsAtRisk(cluster(), nodes, new Set(after.maintenance.map((each) => each.node)));
    const warning = `If the nodes under maintenance are away together, ${listed(atRisk, 20)} will have no replica that can lead. Use restart, which grants nodes in a safe order.`;
    return { maintenance: declared, ...(atRisk.length > 0 && { warnings: [warning] }) };
  });

  const ending = about('End maintenance early', maintenanceEndedResponse);
  jsonRoute(app, 'DELETE /api/maintenance', ending, async ({ node }) => ({
    ended: await withdraw(node, 'maintenance'),
  }));

  function cluster() {
    const current = picture();
    if (!current.ready) throw new RequestFailure(503, current.reason);
    return current.cluster;
  }

  function known(given: readonly string[], { drains, maintenance }: NodeOrders): string[] {
    const seen = cluster();
    const ordered = [...drains, ...maintenance].map((order) => order.node);
    const names = [...seen.liveNodes.keys(), ...replicaCounts(seen).keys(), ...ordered];
    return resolveNodes(given, names, 'a node of this cluster');
  }

  async function withdraw(given: readonly string[], kind: keyof NodeOrders): Promise<string[]> {
    const nodes = underOrder(given, await nodeOrders.read(), kind);
    await nodeOrders.update((before) => {
      const stopping = before.drains.find(({ node, stoppingUntil }) => stoppingUntil && nodes.includes(node));
      if (kind === 'drains' && stopping)
        throw new RequestFailure(409, `The node provider is stopping ${stopping.node}, so it has to stay empty.`);
      return { ...before, [kind]: before[kind].filter((order) => !nodes.includes(order.node)) };
    });
    return nodes;
  }

  function report(current: NodeOrders, only: readonly string[] | undefined): Promise<DrainReport[]> {
    cluster();
    const drains = progress(current).filter((drain) => only?.includes(drain.node) ?? true);
    return Promise.all(drains.map((drain) => judgeRemoval(drain, readReplicasOn)));
  }
}

function underOrder(given: readonly string[], nodeOrders: NodeOrders, kind: keyof NodeOrders): string[] {
  const names = nodeOrders[kind].map((order) => order.node);
  return resolveNodes(given, names, kind === 'drains' ? 'being drained' : 'under maintenance');
}
