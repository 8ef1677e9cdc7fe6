import { Capacity } from '../capacity/capacity.ts';
import { ConfigStore } from '../engine/config-store.ts';
import { controlRecord, whyPaused } from '../engine/control/control.ts';
import { nodeOrdersRecord, withNodeOrders, type NodeOrders } from '../engine/control/node-orders.ts';
import { RebalanceUpkeep } from '../engine/control/rebalance-upkeep.ts';
import { rebalanceRecord, reportRebalance } from '../engine/control/rebalances.ts';
import { whyDryRunMayNotConfigure } from '../engine/dry-run.ts';
import { Engine, type EngineOptions } from '../engine/engine.ts';
import { Inspector } from '../engine/inspector.ts';
import { LoadMeter } from '../engine/load-meter.ts';
import type { LeaderContext } from '../engine/leader-context.ts';
import { Comparer } from '../engine/mismatches/comparer.ts';
import { roundsIn, roundsRecord } from '../engine/mismatches/rounds.ts';
import { readingNeeds } from '../engine/reading-needs.ts';
import { History } from '../history/history.ts';
import { Metrics } from '../metrics/metrics.ts';
import { RequestQueue } from '../requests/queue/queue.ts';
import { requestRunner } from '../requests/queue/runner.ts';
import type { RebalanceOrder } from '../responses/orders.ts';
import type { Status } from '../responses/status.ts';
import { RestartGate } from '../restarts/gate.ts';
import { reportOn, roundRecord } from '../restarts/record.ts';
import { RescueDesk } from '../requests/rescue/desk.ts';
import { RiskWatch } from '../risks/watch.ts';
import { EMPTY_FLEET, fleetRecord, startTimeMs, withFleet } from '../scaling/record.ts';
import { Scaler } from '../scaling/scaler.ts';
import type { DaemonPorts, DaemonSettings } from './ports.ts';

/** `meter` and `history` hear what the engine does in place of the metrics and the stored history. `leaderTasks` run beside its own. */
export type Additions = Pick<EngineOptions, 'meter' | 'history' | 'leaderTasks'>;

export type WiredDaemon = ReturnType<typeof wireDaemon>;

/** The whole daemon but for its HTTP server, over any ports. Nothing runs before `start`. */
export function wireDaemon(settings: DaemonSettings, ports: DaemonPorts, additions: Additions = {}) {
  const { clock, log, store, sharedStore, newId, state, extensions } = ports;
  const { dryRun, placementPlugin: defaultPlugin, nodeProvider: limits } = settings;
  const provider = limits && ports.nodeProvider;

  const configStore = new ConfigStore(sharedStore, {
    ...{ clock, log, defaultPlugin, extensions, picture: state },
    whyReadOnly: dryRun ? () => whyDryRunMayNotConfigure(sharedStore) : undefined,
    autoAddReplicasWaitMs: settings.autoReplicaFailoverWaitAfterExpiration,
  });
  const control = controlRecord(store);
  const nodeOrders = nodeOrdersRecord(store);
  const round = roundRecord(store);
  const rebalances = rebalanceRecord(store);
  const fleet = fleetRecord(store);
  const comparisons = roundsRecord(store);
  const rounds = () => roundsIn(comparisons);
  const history = new History({ store, clock, log, maxEntries: settings.historyMaxEntries });
  const queue = new RequestQueue({ store, clock, newId });
  const needs = readingNeeds(state, configStore, (): boolean => load.isAskedFor());
  const load = new LoadMeter({
    ...{ clock, targetCpu: settings.targetCpu, isLevelled: needs.levelsLoad },
    intervalMs: settings.metricsIntervalSeconds * 1000,
  });
  const cluster = ports.openCluster(needs);
  const source = withNodeOrders(load.over(cluster.source), nodeOrders);
  const picture = () => source.picture();
  function status(): Status {
    const current = round.current();
    const restarts = current.ready ? reportOn(current.value).restarts : [];
    return withFleet({ ...engine.status(), restarts, capacity: capacity.summary() }, fleet, limits);
  }

  const inspector = new Inspector({
    ...{ clock, configStore, defaultPlugin, picture },
    customPlugins: extensions?.placementPlugins,
    readOnce: cluster.readOnce,
    operations: () => status().operations,
  });
  const capacity: Capacity = new Capacity({
    ...{ inspector, configStore, clock, log, store, picture, election: ports.election },
    isActedOn: () => provider !== undefined || needs.levelsLoad(),
    stopOrder: (nodes) => provider?.stopOrder?.(nodes),
    startMs: () => startTimeMs(fleet.current().value ?? EMPTY_FLEET),
    askForLoad: () => load.ask(),
    triggers: () => status().triggers,
    maxOperations: settings.maxOperations,
    spare: settings.spareNodes,
    diskHeadroom: settings.diskHeadroom,
    holdMs: settings.capacityHoldSeconds * 1000,
  });
  load.expectedGrowth = () => capacity.current()?.load?.expectedGrowth ?? 1;
  const risks = new RiskWatch({ rounds, picture, configStore, status, clock, solr: ports.solr, url: ports.url });
  const metrics = new Metrics({ status, source, clock, capacity, risks });

  const { election, instanceName, url, solr, solrRefusal, webhooks } = ports;
  const gate = { round, nodeOrders, lives: ports.lives, maxRestarts: settings.maxRestarts };
  const scaling = {
    record: fleet,
    nodeOrders,
    readReplicasOn: ports.readReplicasOn,
    demand: () => capacity.current(),
  };
  const scalers =
    provider && limits ? [(context: LeaderContext) => new Scaler({ ...scaling, provider, limits }, context)] : [];
  const engine: Engine = new Engine({
    ...{ clock, log, store, election, instanceName, newId, url, solr, solrRefusal, webhooks },
    ...{ configStore, control, nodeOrders, source, dryRun, rounds },
    history: additions.history ?? history,
    meter: additions.meter ?? metrics,
    leaderTasks: [
      requestRunner(configStore),
      (context, executor) => new Comparer(comparisons, context, executor),
      (context, executor) => new RestartGate(gate, context, executor),
      (context, executor) => new RebalanceUpkeep(rebalances, context, executor),
      capacity.leaderTask,
      ...scalers,
      ...(additions.leaderTasks ?? []),
    ],
    limits: settings,
    clientsSendToLeaders: settings.clientsSendToLeaders,
    copyStallMs: settings.copyStallSeconds * 1000,
  });

  /** What the routes read and change. */
  const api = {
    ...{ clock, log, configStore, history, control, picture, status, inspector, capacity, risks, metrics },
    readiness: () => engine.readiness(),
    nodes: {
      ...{ nodeOrders, clock, picture: state, readReplicasOn: ports.readReplicasOn },
      progress: (current: NodeOrders) => engine.drainProgress(current),
    },
    rebalances: {
      ...{ record: rebalances, clock, newId, dryRun },
      report: (order: RebalanceOrder) => reportRebalance(order, engine.activity()),
    },
    restarts: { round, picture, clock, newId, dryRun, protectOnEviction: settings.protectOnEviction ?? false },
    rescue: new RescueDesk({
      queue,
      solr,
      source,
      inspector,
      status,
      dryRun,
      newId,
      log,
      paused: () => whyPaused(control),
    }),
    collections: { queue, solr, source, status, dryRun, log, picture: state, paused: () => whyPaused(control) },
  };

  const parts = [
    configStore,
    control,
    nodeOrders,
    round,
    rebalances,
    comparisons,
    queue,
    cluster,
    capacity,
    ...(provider ? [fleet] : []),
  ];
  return {
    ...{ engine, configStore, control, nodeOrders, round, queue, source, load, capacity, api },
    /** Resolves when the engine has stopped. */
    start(): Promise<void> {
      for (const part of parts) part.start();
      return engine.run();
    },
    /** `resign` hands leadership over, which ends the operations, before anything that they use is stopped. */
    async stop(resign: () => Promise<void>): Promise<void> {
      engine.stop();
      await resign();
      for (const part of [risks, ...parts.toReversed()]) part.stop();
    },
  };
}
