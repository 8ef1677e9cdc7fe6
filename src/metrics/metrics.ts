import { collectDefaultMetrics, Counter, Histogram, Registry } from 'prom-client';
import type { CapacityWatch } from '../capacity/watch.ts';
import type { Meter } from '../engine/status/meter.ts';
import { PLANNED_ACTIONS } from '../operations/kinds.ts';
import type { OperationResult } from '../operations/operation.ts';
import type { ClusterSource } from '../ports/cluster-source.ts';
import type { Clock } from '../ports/runtime.ts';
import type { Status } from '../responses/status.ts';
import type { RiskWatch } from '../risks/watch.ts';
import type { TriggerEvent } from '../triggers/trigger.ts';
import { PREFIX, StateGauges } from './gauges.ts';

/** A small cluster's fresh answer arrives within this; a large one's last answer is served instead. */
const FRESH_WAIT_MS = 200;

const OUTCOMES = ['succeeded', 'needless', 'refused', 'failed', 'withdrawn'];

export interface MetricsOptions {
  readonly status: () => Status;
  readonly source: Pick<ClusterSource, 'picture'>;
  readonly capacity: Pick<CapacityWatch, 'latest'>;
  readonly risks: Pick<RiskWatch, 'latest'>;
  readonly clock: Clock;
}

/** What Prometheus scrapes. No label holds a name that a user chose, so the number of series is bounded. */
export class Metrics implements Meter {
  private readonly registry = new Registry();
  readonly contentType = this.registry.contentType;
  private readonly gauges: StateGauges;
  private hasProcessMetrics = false;

  private readonly events = new Counter({
    name: `${PREFIX}events_total`,
    help: 'Trigger events that this instance ended, by type and outcome.',
    labelNames: ['type', 'outcome'],
    registers: [this.registry],
  });
  private readonly operations = new Counter({
    name: `${PREFIX}operations_total`,
    help: 'Operations that this instance ended, by action and outcome.',
    labelNames: ['action', 'outcome'],
    registers: [this.registry],
  });
  private readonly planSeconds = new Histogram({
    name: `${PREFIX}plan_duration_seconds`,
    help: "How long an event's plan took to compute.",
    buckets: [0.005, 0.025, 0.1, 0.5, 1, 2.5, 10, 30, 120],
    registers: [this.registry],
  });
  private readonly tickSeconds = new Histogram({
    name: `${PREFIX}tick_duration_seconds`,
    help: 'How long a check of all triggers took, with its writes to ZooKeeper.',
    buckets: [0.002, 0.005, 0.01, 0.015, 0.02, 0.03, 0.05, 0.1, 0.25, 1, 5],
    registers: [this.registry],
  });

  constructor(private readonly options: MetricsOptions) {
    this.gauges = new StateGauges(this.registry, options.clock.now());
    // Prometheus sees no increase in a series that first appears at 1.
    for (const action of PLANNED_ACTIONS) for (const outcome of OUTCOMES) this.operations.inc({ action, outcome }, 0);
  }

  eventEnded(event: TriggerEvent, stage: Parameters<Meter['eventEnded']>[1]): void {
    this.events.inc({ type: event.eventType, outcome: stage.toLowerCase() });
  }

  operationEnded({ operation, outcome }: OperationResult): void {
    this.operations.inc({ action: operation.action, outcome });
  }

  planned(durationMs: number): void {
    this.planSeconds.observe(Math.max(0, durationMs) / 1000);
  }

  ticked(durationMs: number): void {
    this.tickSeconds.observe(durationMs / 1000);
  }

  async scrape(): Promise<string> {
    const { status, source, capacity, risks, clock } = this.options;
    // Not before the first scrape: measuring the event loop's lag wakes the process a hundred times a second.
    if (!this.hasProcessMetrics) collectDefaultMetrics({ register: this.registry, prefix: PREFIX });
    this.hasProcessMetrics = true;
    const [report, found] = await Promise.all([capacity.latest(FRESH_WAIT_MS), risks.latest(FRESH_WAIT_MS)]);
    this.gauges.show({
      status: status(),
      picture: source.picture(),
      capacity: report,
      findings: found?.findings,
      now: clock.now(),
    });
    return this.registry.metrics();
  }
}
