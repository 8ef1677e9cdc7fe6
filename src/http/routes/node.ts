import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { DURATION_ADVICE, durationSeconds } from '../../autoscaling/duration.ts';
import type { Replica } from '../../cluster/cluster.ts';
import { matchNodes } from '../../cluster/node-name.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { drainsInForce, type Drain, type NodeOrders, type NodeOrdersRecord } from '../../engine/control/node-orders.ts';
import { judgeRemoval } from '../../engine/status/drain-progress.ts';
import { flag, repeated } from '../../lib/lenient-values.ts';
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
import { callerOf } from '../caller.ts';
import { jsonRoute, NO_QUERY } from '../json-route.ts';

const LONGEST_MAINTENANCE_SECONDS = 7 * 24 * 3600;

export interface NodeParts {
  readonly nodeOrders: NodeOrdersRecord;
  readonly picture: () => Picture;
  readonly progress: (nodeOrders: NodeOrders) => readonly DrainProgress[];
  /** Past every cache. */
  readonly readReplicasOn: (node: string) => Promise<readonly Replica[]>;
  readonly clock: Clock;
}

const node = repeated.describe('A node name, host:port or host; may repeat');
const nodeQuery = z.strictObject({ node });
const drainQuery = z.strictObject({
  node,
  removeZone: flag.default(false).describe('Confirms that a zone of which no other node is left is going for good'),
});
const maintenanceQuery = z.strictObject({
  node,
  duration: z.string().describe('How long it may be away, such as 10m'),
});

/** Drains and maintenance. Any instance takes them. */
export function addNodeRoutes(
  app: FastifyInstance,
  { nodeOrders, picture, progress, readReplicasOn, clock }: NodeParts,
): void {
  const about = <Body>(summary: string, response: z.ZodType<Body>) => ({ summary, query: nodeQuery, response });

  jsonRoute(app, 'GET /api/drains', about('How far drains have come', drainsResponse), async ({ node }) => {
    const current = await nodeOrders.read();
    return { drains: await report(current, node.length > 0 ? underOrder(node, current, 'drains') : undefined) };
  });

  const draining = about('Empty nodes, and keep replicas off them', drainsResponse);
  jsonRoute(app, 'POST /api/drains', { ...draining, query: drainQuery }, async ({ node, removeZone }, request) => {
    const nodes = known(node, await nodeOrders.read());
    const signature = { by: callerOf(request), since: clock.now() };
    const after = await nodeOrders.update((before) => {
      const drains = drainsInForce(before, cluster());
      const added = nodes.filter((name) => !drains.some((drain) => drain.node === name));
      const all = [...drains, ...added.map((name) => ({ node: name, ...signature }))];
      const confirm = (drain: Drain) =>
        removeZone && nodes.includes(drain.node) ? { ...drain, zoneGoing: true } : drain;
      return { ...before, drains: all.map(confirm) };
    });
    return { drains: await report(after, nodes) };
  });

  jsonRoute(app, 'DELETE /api/drains', about('Cancel drains', drainsCancelledResponse), async ({ node }) => ({
    cancelled: await withdraw(node, 'drains'),
  }));

  const listing = { summary: 'The nodes under maintenance', query: NO_QUERY, response: maintenanceResponse };
  jsonRoute(app, 'GET /api/maintenance', listing, async () => ({ maintenance: (await nodeOrders.read()).maintenance }));

  const declaring = about('Declare that nodes are restarting, so that nothing is copied for them', maintenanceResponse);
  jsonRoute(app, 'POST /api/maintenance', { ...declaring, query: maintenanceQuery }, async (query, request) => {
    const since = clock.now();
    const until = since + 1000 * secondsOf(query.duration);
    const nodes = known(query.node, await nodeOrders.read());
    const declared = nodes.map((name) => ({ node: name, by: callerOf(request), since, until }));
    await nodeOrders.update((before) => ({
      ...before,
      maintenance: [...before.maintenance.filter((each) => !nodes.includes(each.node)), ...declared],
    }));
    return { maintenance: declared };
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
    await nodeOrders.update((before) => ({
      ...before,
      [kind]: before[kind].filter((order) => !nodes.includes(order.node)),
    }));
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

function resolveNodes(given: readonly string[], known: readonly string[], kind: string): string[] {
  const match = given.length > 0 ? matchNodes(given, known, kind) : { problem: "Name at least one 'node'." };
  if ('problem' in match) throw new RequestFailure(400, match.problem);
  return match.nodes;
}

function secondsOf(duration: string): number {
  const seconds = durationSeconds(duration) ?? 0;
  if (seconds > 0 && seconds <= LONGEST_MAINTENANCE_SECONDS) return seconds;
  throw new RequestFailure(400, `'duration' must be from 1s to 168h, not '${duration}'. ${DURATION_ADVICE}.`);
}
