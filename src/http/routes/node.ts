import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { DURATION_ADVICE, durationSeconds } from '../../autoscaling/duration.ts';
import type { Replica } from '../../cluster/cluster.ts';
import { matchNodes } from '../../cluster/node-match.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { drainsInForce, type NodeOrders, type NodeOrdersRecord } from '../../engine/control/node-orders.ts';
import type { DrainProgress } from '../../engine/status/drain-progress.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Clock } from '../../ports/runtime.ts';
import { callerOf } from '../caller.ts';
import { HttpError } from '../envelope.ts';
import { sendIndented } from '../indented.ts';
import { repeated } from '../query.ts';

const LONGEST_MAINTENANCE_SECONDS = 7 * 24 * 3600;

export interface NodeParts {
  readonly nodeOrders: NodeOrdersRecord;
  readonly picture: () => Picture;
  readonly progress: (nodeOrders: NodeOrders) => readonly DrainProgress[];
  /** Past every cache. */
  readonly readReplicasOn: (node: string) => Promise<readonly Replica[]>;
  readonly clock: Clock;
}

export interface DrainReport extends DrainProgress {
  readonly safeToRemove: boolean;
}

const node = repeated.describe('A node name, host:port or host; may repeat');
const nodeQuery = z.strictObject({ node });
const maintenanceQuery = z.strictObject({
  node,
  duration: z.string().describe('How long it may be away, such as 10m'),
});
type NodeQuery = { Querystring: z.output<typeof nodeQuery> };

/** Drains and maintenance. Any instance takes them. */
export function addNodeRoutes(
  app: FastifyInstance,
  { nodeOrders, picture, progress, readReplicasOn, clock }: NodeParts,
): void {
  const options = (summary: string, querystring: z.ZodType = nodeQuery) => ({ schema: { summary, querystring } });

  app.get<NodeQuery>('/api/drains', options('How far drains have come'), async ({ query }, reply) => {
    const current = await nodeOrders.read();
    const only = query.node.length > 0 ? marked(query.node, current, 'drains') : undefined;
    return sendIndented(reply, { drains: await report(current, only) });
  });

  app.post<NodeQuery>('/api/drains', options('Empty nodes, and keep replicas off them'), async (request, reply) => {
    const nodes = known(request.query.node, await nodeOrders.read());
    const signature = { by: callerOf(request), since: clock.now() };
    const after = await nodeOrders.update((before) => {
      const drains = drainsInForce(before, cluster());
      const added = nodes.filter((name) => !drains.some((drain) => drain.node === name));
      return { ...before, drains: [...drains, ...added.map((name) => ({ node: name, ...signature }))] };
    });
    return sendIndented(reply, { drains: await report(after, nodes) });
  });

  app.delete<NodeQuery>('/api/drains', options('Cancel drains'), async ({ query }, reply) =>
    sendIndented(reply, { cancelled: await unmark(query.node, 'drains') }),
  );

  app.get('/api/maintenance', options('The nodes under maintenance', z.strictObject({})), async (_request, reply) =>
    sendIndented(reply, { maintenance: (await nodeOrders.read()).maintenance }),
  );

  app.post<{ Querystring: z.output<typeof maintenanceQuery> }>(
    '/api/maintenance',
    options('Declare that nodes are restarting, so that nothing is copied for them', maintenanceQuery),
    async (request, reply) => {
      const since = clock.now();
      const until = since + 1000 * secondsOf(request.query.duration);
      const nodes = known(request.query.node, await nodeOrders.read());
      const declared = nodes.map((name) => ({ node: name, by: callerOf(request), since, until }));
      await nodeOrders.update((before) => ({
        ...before,
        maintenance: [...before.maintenance.filter((each) => !nodes.includes(each.node)), ...declared],
      }));
      return sendIndented(reply, { maintenance: declared });
    },
  );

  app.delete<NodeQuery>('/api/maintenance', options('End maintenance early'), async ({ query }, reply) =>
    sendIndented(reply, { ended: await unmark(query.node, 'maintenance') }),
  );

  function cluster() {
    const current = picture();
    if (!current.ready) throw new HttpError(503, current.reason);
    return current.cluster;
  }

  function known(given: readonly string[], { drains, maintenance }: NodeOrders): string[] {
    const seen = cluster();
    const withMarks = [...drains, ...maintenance].map((mark) => mark.node);
    const names = [...seen.liveNodes.keys(), ...replicaCounts(seen).keys(), ...withMarks];
    return resolveNodes(given, names, 'a node of this cluster');
  }

  async function unmark(given: readonly string[], kind: keyof NodeOrders): Promise<string[]> {
    const nodes = marked(given, await nodeOrders.read(), kind);
    await nodeOrders.update((before) => ({
      ...before,
      [kind]: before[kind].filter((mark) => !nodes.includes(mark.node)),
    }));
    return nodes;
  }

  /** The seal is read before the replicas, so nothing can arrive after the read that finds none. */
  function report(current: NodeOrders, only: readonly string[] | undefined): Promise<DrainReport[]> {
    cluster();
    const drains = progress(current).filter((drain) => only?.includes(drain.node) ?? true);
    return Promise.all(
      drains.map(async (drain) => {
        if (!drain.sealed || drain.replicas > 0) return { ...drain, safeToRemove: false };
        return readReplicasOn(drain.node).then(
          ({ length }) => ({ ...drain, replicas: length, safeToRemove: length === 0 }),
          (error: unknown) => ({ ...drain, obstacles: [messageOf(error)], safeToRemove: false }),
        );
      }),
    );
  }
}

function marked(given: readonly string[], nodeOrders: NodeOrders, kind: keyof NodeOrders): string[] {
  const names = nodeOrders[kind].map((mark) => mark.node);
  return resolveNodes(given, names, kind === 'drains' ? 'being drained' : 'under maintenance');
}

function resolveNodes(given: readonly string[], known: readonly string[], kind: string): string[] {
  const match = given.length > 0 ? matchNodes(given, known, kind) : { problem: "Name at least one 'node'." };
  if ('problem' in match) throw new HttpError(400, match.problem);
  return match.nodes;
}

function secondsOf(duration: string): number {
  const seconds = durationSeconds(duration) ?? 0;
  if (seconds > 0 && seconds <= LONGEST_MAINTENANCE_SECONDS) return seconds;
  throw new HttpError(400, `'duration' must be from 1s to 168h, not '${duration}'. ${DURATION_ADVICE}.`);
}
