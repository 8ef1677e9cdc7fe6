import { Gauge, type Registry } from 'prom-client';
import type { Cluster, Instant } from '../cluster/cluster.ts';
import { hasMetrics } from '../cluster/readings.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { CapacityReport } from '../responses/placement.ts';
import { RISK_KINDS, type Finding } from '../responses/risks.ts';
import type { Status } from '../responses/status.ts';

export const PREFIX = 'solr_autoscaler_';

/** An attribute that is taken for the zone may have a value for every node. */
const MOST_ZONES = 20;

interface Scene {
  readonly status: Status;
  readonly picture: Picture;
  readonly capacity: CapacityReport | undefined;
  readonly findings: readonly Finding[] | undefined;
  readonly now: Instant;
}

type Value = number | boolean | undefined;
type Facts = Scene & { readonly cluster: Cluster | undefined; readonly pictureSeenAt: Instant };

/** Each gauge's help and value. What is unknown is left out, so that it never reads as zero. */
const GAUGES: Record<string, readonly [string, (facts: Facts) => Value]> = {
  leader: ['1 on the instance that acts.', ({ status }) => status.leader],
  ready: ['1 while /health/ready passes.', ({ status }) => status.ready],
  tick_failing: [
    '1 while the checks of this instance keep failing, and for ten minutes after it gave up the lead for that.',
    ({ status }) => status.problems.some(({ kind }) => kind === 'tickFailing'),
  ],
  operations_held: [
    'Operations that cannot go on, or have waited for something else for over a minute.',
    ({ status }) => status.operations.filter(({ held }) => held).length,
  ],
  dry_run: ['1 when this instance only plans.', ({ status }) => status.dryRun],
  paused: ['1 while an operator has paused everything.', ({ status }) => status.paused !== null],
  brake_engaged: ['1 while the mass-failure brake holds repairs back.', ({ status }) => status.brake.engaged],
  plans_awaiting_approval: [
    'Plans that wait for approval.',
    ({ status }) => status.plans.filter(({ state }) => state === 'awaitingApproval').length,
  ],
  operations_running: ['Operations under way.', ({ status }) => status.operations.length],
  operations_queued: ['Operations that wait for their turn.', ({ status }) => status.queuedOperations],
  problems: ['Problems listed in /api/status.', ({ status }) => status.problems.length],
  live_nodes: ['Live Solr nodes.', ({ status }) => status.cluster?.liveNodes],
  lost_nodes: ['Nodes that hold replicas and are not live.', ({ status }) => status.cluster?.lostNodes.length],
  leaderless_shards: ['Active shards without a usable leader.', ({ status }) => status.cluster?.leaderlessShards],
  under_replicated_shards: [
    'Shards with a leader and fewer usable replicas than their collection asks for.',
    ({ status }) => status.cluster?.underReplicatedShards,
  ],
  picture_age_seconds: [
    "0 while ZooKeeper's state is current; else the time since a scrape last found it so.",
    ({ now, pictureSeenAt }) => secondsSince(pictureSeenAt, now),
  ],
  readings_age_seconds: [
    "The age of the oldest live node's metrics.",
    ({ cluster, now }) => cluster && secondsSince(oldestReading(cluster), now),
  ],
  unread_nodes: [
    'Live nodes whose metrics have never answered, or are off or forbidden.',
    ({ cluster }) => cluster && [...cluster.liveNodes.keys()].filter((node) => !hasMetrics(cluster, node)).length,
  ],
  desired_nodes: ['The data nodes that the cluster should have.', ({ capacity }) => capacity?.desiredNodes],
  present_nodes: ['The data nodes that are live or in maintenance.', ({ capacity }) => capacity?.presentNodes],
  provider_nodes: ['The nodes that the node provider counts.', ({ status }) => status.nodeProvider?.nodes],
  provider_starting_nodes: [
    'Nodes that were ordered and have not joined.',
    ({ status }) => status.nodeProvider?.starting.length,
  ],
  provider_problems: [
    'Problems with the node provider, such as a failed call or a node that never joined.',
    ({ status }) => status.nodeProvider && status.problems.filter(({ kind }) => kind === 'nodeProvider').length,
  ],
  capacity_age_seconds: [
    'The age of the desired nodes and the violations.',
    ({ capacity, now }) => secondsSince(capacity?.computedAt, now),
  ],
};

/** The gauges, which are all set from one look at the daemon. */
export class StateGauges {
  private readonly plain: readonly { gauge: Gauge; read: (facts: Facts) => Value }[];
  private readonly violations: Gauge<'strict'>;
  private readonly risks: Gauge<'kind'>;
  private readonly zones: Gauge<'zone'>;

  constructor(
    registry: Registry,
    private pictureSeenAt: Instant,
  ) {
    const gauge = <Label extends string>(name: string, help: string, labelNames: Label[] = []) =>
      new Gauge({ name: PREFIX + name, help, labelNames, registers: [registry] });
    this.plain = Object.entries(GAUGES).map(([name, [help, read]]) => ({ gauge: gauge(name, help), read }));
    this.violations = gauge('violations', 'Places where a placement rule is broken.', ['strict']);
    this.risks = gauge('risks', 'Shards, collections, nodes or rules with a finding of this kind in /api/risks.', [
      'kind',
    ]);
    this.zones = gauge('zone_desired_nodes', 'The data nodes that a zone should have.', ['zone']);
  }

  show(scene: Scene): void {
    const { picture, capacity, findings, now } = scene;
    if (picture.ready) this.pictureSeenAt = now;
    const facts = { ...scene, cluster: picture.cluster, pictureSeenAt: this.pictureSeenAt };
    for (const { gauge, read } of this.plain) {
      const value = read(facts);
      if (value === undefined) gauge.remove();
      else gauge.set(Number(value));
    }
    this.risks.reset();
    for (const kind of findings ? RISK_KINDS : []) this.risks.set({ kind }, 0);
    for (const { kind, subjects } of findings ?? []) this.risks.inc({ kind }, subjects.length);
    this.zones.reset();
    if (!capacity) return;
    this.violations.set({ strict: 'true' }, capacity.violations.strict);
    this.violations.set({ strict: 'false' }, capacity.violations.soft);
    if (capacity.zones.length > MOST_ZONES) return;
    for (const { zone, desiredNodes } of capacity.zones) if (zone !== null) this.zones.set({ zone }, desiredNodes);
  }
}

function secondsSince(instant: Instant | undefined, now: Instant): number | undefined {
  return instant === undefined ? undefined : Math.max(0, now - instant) / 1000;
}

function oldestReading(cluster: Cluster): Instant | undefined {
  const read = [...cluster.liveNodes.keys()].filter((node) => hasMetrics(cluster, node));
  const times = read.flatMap((node) => cluster.readings.get(node)?.takenAt ?? []);
  return times.length === 0 ? undefined : Math.min(...times);
}
