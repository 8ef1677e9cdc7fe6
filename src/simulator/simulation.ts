import { under } from '../autoscaling/fields.ts';
import { shardLabel, type Cluster } from '../cluster/cluster.ts';
import { ailingShards } from '../cluster/shard-health.ts';
import type { WiredDaemon } from '../daemon/wire.ts';
import type { Member } from '../lib/json.ts';
import { describeViolation, findViolations } from '../placement/policy/violations.ts';
import type { Log } from '../ports/runtime.ts';
import { generateCluster } from './generate.ts';
import { startInstance, type InstanceSettings } from './instance.ts';
import { directLink } from './link.ts';
import { ModelProvider } from './provider.ts';
import { Random } from './random.ts';
import type { GeneratedCluster, Happening } from './scenario.ts';
import { ModelCloud } from './solr/cloud.ts';
import { DEFAULT_CPUS } from './solr/cpu.ts';
import { copyCluster } from './solr/populate.ts';
import type { Timing } from './solr/timing.ts';
import { Story, type StoryEntry } from './story.ts';
import { Timeline } from './timeline.ts';
import type { Trace } from './trace.ts';
import { VirtualClock } from './virtual-clock.ts';

/** The daemon starts this long before the timeline, and so knows the nodes that were there from the beginning. */
const LEAD_IN_SECONDS = 5;

export interface SimulationInput {
  readonly seed: number;
  readonly startsAt: number;
  readonly seconds: number;
  readonly cluster: Cluster | GeneratedCluster;
  /** Of each node of a snapshot. */
  readonly cpus?: number | undefined;
  /** Those that the timeline names, by file. */
  readonly traces?: ReadonlyMap<string, Trace>;
  readonly commands: readonly Member[];
  readonly timeline: readonly Happening[];
  readonly settings: InstanceSettings;
  readonly timing: Timing;
  /** How long a node takes to join after its order, under `settings.nodeProvider`. */
  readonly bootSeconds?: number | undefined;
  /** Makes the daemon's log, given the seconds since the start. */
  readonly log: (second: () => number) => Log;
}

export interface SimulationReport {
  readonly seed: number;
  readonly seconds: number;
  readonly warnings: readonly string[];
  readonly story: readonly StoryEntry[];
  readonly bytesMoved: number;
  /** A data node counts from its order, or the start, until it leaves the cluster. */
  readonly nodeHours: number;
  /** For how long any shard had fewer usable replicas than its collection asks for, or none to lead it. */
  readonly underReplicatedSeconds: number;
  readonly leaderlessSeconds: number;
  /** For how long any node was asked for more CPU than it has. */
  readonly overloadedSeconds: number;
  /** Shards that lost acknowledged documents, when their last holder recovered from a leader without them. */
  readonly shardsThatLostDocuments: readonly string[];
  readonly end: {
    readonly liveNodes: number;
    readonly replicas: number;
    /** By live node: the fraction of its CPU that it is asked for. */
    readonly cpu: Readonly<Record<string, number>>;
    readonly violations: readonly string[];
    readonly problems: readonly string[];
  };
}

/** Runs the real engine through a scenario. Throws `InvalidInput` for a command or a name that does not fit. */
export async function simulate(input: SimulationInput): Promise<SimulationReport> {
  const { seed, seconds, startsAt, settings } = input;
  const clock = new VirtualClock(startsAt - LEAD_IN_SECONDS * 1000);
  const second = () => Math.max(0, Math.floor((clock.now() - startsAt) / 1000));
  const cloud = new ModelCloud(clock, input.timing);
  if ('liveNodes' in input.cluster) copyCluster(cloud, input.cluster, input.cpus);
  else generateCluster(cloud, input.cluster);

  const nodeProvider = new ModelProvider(cloud, (input.bootSeconds ?? 0) * 1000);
  const story = new Story(second);
  const meter = { eventEnded() {}, planned() {}, ticked() {}, operationEnded: story.operationEnded.bind(story) };
  const daemon = startInstance(directLink(clock, 'simulator'), {
    ...{ name: 'simulator', cloud, settings, nodeProvider, random: new Random(seed) },
    log: input.log(second),
    additions: { meter, history: story },
  });
  const timeline = new Timeline(cloud, daemon, { startsAt, byFile: input.traces });
  await clock.run(1);
  const warnings = await under('autoscaling', timeline.configure(input.commands));
  await clock.run(LEAD_IN_SECONDS - 1);

  const harm = measureHarm(cloud);
  const hoursOfLeadIn = nodeProvider.nodeHours();
  const runUntil = (at: number) => clock.run(at - (clock.now() - startsAt) / 1000);
  for (const [index, happening] of [...input.timeline.entries()].sort(([, a], [, b]) => a.at - b.at)) {
    await runUntil(happening.at);
    story.happened(await under(`timeline entry ${index + 1}`, timeline.play(happening)));
  }
  await runUntil(seconds);
  cloud.cpu.advance();
  const overloadedSeconds = Math.round(cloud.cpu.overloadedMs / 1000);
  const bytesMoved = Math.round(cloud.replication.copiedBytes);
  const nodeHours = Number((nodeProvider.nodeHours() - hoursOfLeadIn).toFixed(3));
  return {
    seed,
    seconds,
    warnings,
    nodeHours,
    story: story.told(),
    bytesMoved,
    overloadedSeconds,
    ...harm,
    end: endOf(daemon, cloud),
  };
}

/** The returned counts keep up with the clock. */
function measureHarm({ clock, state, replication }: ModelCloud) {
  const harm = { underReplicatedSeconds: 0, leaderlessSeconds: 0, shardsThatLostDocuments: [] as string[] };
  replication.onLoss = ({ shard }) =>
    harm.shardsThatLostDocuments.push(shardLabel({ collection: shard.collection.name, shard: shard.name }));
  let known: { cluster: Cluster; ailing: ReturnType<typeof ailingShards> } | undefined;
  clock.every(1000, () => {
    const cluster = state.picture();
    if (known?.cluster !== cluster) known = { cluster, ailing: ailingShards(cluster) };
    const { leaderless, underReplicated } = known.ailing;
    if (leaderless.length > 0) harm.leaderlessSeconds++;
    if (leaderless.length + underReplicated.length > 0) harm.underReplicatedSeconds++;
  });
  return harm;
}

function endOf({ api, source, configStore }: WiredDaemon, { state }: ModelCloud): SimulationReport['end'] {
  const live = [...state.nodes.values()].filter(({ isLive }) => isLive);
  const { cluster, problems } = api.status();
  const [picture, current] = [source.picture(), configStore.current()];
  const violations = picture.ready && current.ready ? findViolations(picture.cluster, current.config.placement) : [];
  return {
    liveNodes: cluster?.liveNodes ?? 0,
    replicas: cluster?.replicas ?? 0,
    cpu: Object.fromEntries(
      live.map(({ name, askedCpus, cpus = DEFAULT_CPUS }) => [name, Number((askedCpus / cpus).toFixed(3))]),
    ),
    violations: violations.map(describeViolation),
    problems: problems.map(({ message }) => message),
  };
}
