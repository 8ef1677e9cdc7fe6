import { fastify, type FastifyInstance } from 'fastify';
import type { ConfigStore } from '../engine/config-store.ts';
import type { Readiness } from '../engine/engine.ts';
import type { Inspector } from '../engine/inspector.ts';
import type { History } from '../history/history.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { Log } from '../ports/runtime.ts';
import { acceptAnyContentType, MAX_BODY_BYTES } from './body.ts';
import { acceptCleartextHttp2 } from './cleartext-http2.ts';
import type { CollectionsParts } from './collections/parts.ts';
import { sendFailure } from './envelope.ts';
import { answerErrors, answerUnknownRoutes } from './failures.ts';
import { addGuard } from './guard/guard.ts';
import type { GuardOptions, tlsOptions } from './guard/options.ts';
import { checkQueriesWithZod } from './json-route.ts';
import { addOpenApiRoute } from './openapi.ts';
import type { OverviewSources } from './overview/overview.ts';
import { addAutoscalingRoutes } from './routes/autoscaling.ts';
import { addCapacityRoutes } from './routes/capacity.ts';
import { addCollectionsRoutes } from './routes/collections.ts';
import { addControlRoutes, type ControlParts } from './routes/control.ts';
import { addDashboardRoutes } from './routes/dashboard.ts';
import { addEvictionRoutes } from './routes/evictions.ts';
import { addHealthRoutes } from './routes/health.ts';
import { addHistoryRoutes } from './routes/history.ts';
import { addMetricsRoutes } from './routes/metrics.ts';
import { addNodeRoutes, type NodeParts } from './routes/node.ts';
import { addOverviewRoutes } from './routes/overview.ts';
import { addPlacementRoutes } from './routes/placement.ts';
import { addRebalanceRoutes, type RebalanceParts } from './routes/rebalances.ts';
import { addRescueRoutes, type RescueParts } from './routes/rescue.ts';
import { addRestartRoutes, type RestartParts } from './routes/restarts.ts';

const LONGEST_NAME_IN_PATH = 1024;
const REQUEST_TIMEOUT_MS = 60_000;

export interface AppParts extends ControlParts {
  readonly readiness: () => Readiness;
  /** With readings, drains and maintenance. */
  readonly picture: () => Picture;
  readonly configStore: ConfigStore;
  readonly inspector: Inspector;
  readonly history: Pick<History, 'read'>;
  readonly collections: CollectionsParts;
  readonly nodes: NodeParts;
  readonly rescue: RescueParts;
  readonly restarts: RestartParts;
  readonly rebalances: RebalanceParts;
  readonly capacity: Parameters<typeof addCapacityRoutes>[1];
  readonly risks: OverviewSources['risks'];
  readonly metrics: Parameters<typeof addMetricsRoutes>[1];
  readonly guard?: GuardOptions;
  readonly https?: ReturnType<typeof tlsOptions>;
  readonly log: Log;
}

/** The daemon's HTTP API, not yet listening. Fastify gets no logger: probes would drown the daemon's story. */
export function buildApp(parts: AppParts): FastifyInstance {
  const { configStore, inspector, history, log } = parts;
  const app = fastify({
    https: parts.https ?? null,
    bodyLimit: MAX_BODY_BYTES,
    requestTimeout: REQUEST_TIMEOUT_MS,
    routerOptions: { ignoreTrailingSlash: true, ignoreDuplicateSlashes: true, maxParamLength: LONGEST_NAME_IN_PATH },
    frameworkErrors: (error, _request, reply) => void sendFailure(reply, 400, error.message),
  });
  if (!parts.https) acceptCleartextHttp2(app);
  acceptAnyContentType(app);
  checkQueriesWithZod(app);
  answerErrors(app, log);
  answerUnknownRoutes(app);
  addOpenApiRoute(app);
  addGuard(app, parts.guard ?? {}, log);

  addAutoscalingRoutes(app, configStore, inspector);
  addPlacementRoutes(app, inspector);
  addOverviewRoutes(app, parts, inspector);
  addDashboardRoutes(app);
  addHistoryRoutes(app, history);
  addHealthRoutes(app, parts.status, parts.readiness);
  addControlRoutes(app, parts);
  addNodeRoutes(app, parts.nodes, inspector);
  addRebalanceRoutes(app, parts.rebalances, inspector);
  addRestartRoutes(app, parts.restarts);
  addEvictionRoutes(app, parts.restarts, parts.guard?.evictionToken);
  addCollectionsRoutes(app, parts.collections);
  addRescueRoutes(app, parts.rescue);
  addCapacityRoutes(app, parts.capacity);
  addMetricsRoutes(app, parts.metrics);
  return app;
}
