import type { Instant, ShardRef } from '../../cluster/cluster.ts';
import { messageOf } from '../../lib/errors.ts';
import { childLeaders, parentLeaderOf, whyNotReplaced } from '../../operations/child-shards.ts';
import { asyncCallsOf, ourCopy, type Entry } from '../../operations/entry.ts';
import type { Interest } from '../../operations/kind.ts';
import { kindOf } from '../../operations/kinds.ts';
import type { ComparisonRequest, CoreProbe, Observation, ShardView } from '../../operations/observation.ts';
import { isPlanned } from '../../operations/operation.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { Clock } from '../../ports/runtime.ts';
import type { Solr } from '../../ports/solr.ts';
import type { Term } from '../../ports/store.ts';
import { AsyncCalls } from './async-calls.ts';
import { compareIndexes, countDocuments } from './comparison.ts';
import { unknownRoomFor } from './disk-readings.ts';
import { ElectionRisk } from './election-risk.ts';
import { SplitProgress } from './split-progress.ts';

type Rescuing = 'election' | 'count' | 'coreTask';

export interface ObserverOptions {
  readonly source: ClusterSource;
  readonly solr: Solr;
  readonly term: Term;
  readonly clock: Clock;
  readonly copyStallMs: number;
  readonly clientsSendToLeaders: boolean;
}

/** Gathers what one operation's steps depend on, and remembers since when it has looked the same. */
export class Observer {
  readonly calls: AsyncCalls;
  private progress: { phase: string; counters: string | undefined; since: Instant } | undefined;
  private splitProgress = new SplitProgress();
  private readonly electionRisk: ElectionRisk;
  private compared: Observation['compared'];
  /** Resolves when the comparison that is under way ends. */
  comparing: Promise<void> | undefined;
  /** How far the index copy has come, while one runs. */
  copy: CoreProbe['copy'];

  constructor(private readonly options: ObserverOptions) {
    this.calls = new AsyncCalls(options.solr, options.term);
    this.electionRisk = new ElectionRisk(options);
  }

  async observe(entry: Entry): Promise<Observation> {
    const { source, term } = this.options;
    // Taken first, so that the state which a step rests on is never older than the comparison.
    const { compared } = this;
    const ids = asyncCallsOf(entry).map(({ id }) => id);
    const [cores, answered] = await Promise.all([this.askCores(entry), this.calls.ask(ids)]);
    // For the hours that a copy may take, Solr's queue is of no interest.
    const isOnlyCopying = entry.phase === 'copying' && ids.every((id) => this.calls.hasEnded(id));
    // Asking Solr can take seconds, so the state that the safety rules rest on is read last.
    const { operation } = entry;
    const [view, whole, tasks] = await Promise.all([
      isPlanned(operation) ? source.readShard(operation) : undefined,
      isPlanned(operation) ? undefined : source.readCollection(operation.collection),
      isOnlyCopying ? [] : source.readTasks(operation.collection),
    ]);
    const now = term.now();
    const { cluster } = source.picture();
    const unknownRoom = entry.phase === 'checking' && cluster ? unknownRoomFor(cluster, operation) : undefined;
    const requests = this.calls.sightings(answered, tasks, now);
    return {
      now,
      view,
      whole,
      tasks,
      requests,
      compared,
      unknownRoom,
      ...cores,
      stalled: this.isStalled(entry, view, cores.probes, now),
    };
  }

  /** Starts a comparison, unless one is under way. It runs beside the steps, since a rescue must not wait for it. */
  compare(question: ComparisonRequest): void {
    const { solr, clock, term } = this.options;
    this.comparing ??= compareIndexes(question, { solr, clock, signal: term.ended }).then((comparison) => {
      this.compared = { question, comparison, endedAt: term.now() };
      this.comparing = undefined;
    });
  }

  /** Time spent waiting for others is no lack of progress. */
  restartStallClock(): void {
    this.progress = undefined;
    this.splitProgress = new SplitProgress();
  }

  private async askCores(
    entry: Entry,
  ): Promise<Pick<Observation, 'probes' | NonNullable<Interest['also']> | Rescuing>> {
    const { source, solr, clientsSendToLeaders } = this.options;
    const { operation } = entry;
    const probes = new Map<string, CoreProbe>();
    const view = isPlanned(operation) ? await source.readShard(operation) : undefined;
    if (!view) return { probes };
    const { cores, also, ...more } = kindOf(operation).interest(entry, operation, view);
    const asked = cores.filter(({ node }) => view.liveNodes.has(node));
    await Promise.all(
      asked.map(async (replica) => {
        const probe = await solr.probeCore(replica);
        if (probe) probes.set(replica.core, probe);
      }),
    );
    if (also === 'lossyElection' && !clientsSendToLeaders)
      return { probes, lossyElection: await this.electionRisk.assess(view) };
    const leader = parentLeaderOf(view, probes);
    const inWords = (error: unknown) => ({ error: messageOf(error) });
    if (also === 'tenancy' && leader)
      return { probes, tenancy: await solr.soleTenant(leader).then((soleTenant) => ({ soleTenant }), inWords) };
    if (also === 'documents' && leader && !whyNotReplaced(view, probes))
      return { probes, documents: await solr.checkDocuments(leader, childLeaders(view)).catch(inWords) };
    return { probes, ...(await this.askForRescue(operation, more, probes)) };
  }

  private async askForRescue(
    shard: ShardRef,
    { election, count, coreTask }: Pick<Interest, Rescuing>,
    probes: Observation['probes'],
  ): Promise<Pick<Observation, Rescuing>> {
    const { source, solr } = this.options;
    const documents = count && probes.has(count.core) ? await countDocuments(solr, count) : undefined;
    return {
      count: count && documents !== undefined ? { core: count.core, documents } : undefined,
      coreTask: coreTask && (await solr.coreTaskStatus(coreTask.node, coreTask.id).catch(() => undefined)),
      election: election && (await source.readElection(shard)),
    };
  }

  private isStalled(entry: Entry, view: ShardView | undefined, probes: Observation['probes'], now: Instant): boolean {
    if (kindOf(entry.operation).progressOf === 'children') {
      const lastAt = this.splitProgress.lastSeenAt(view, probes, this.options.source.picture(), now);
      return now - lastAt >= this.options.copyStallMs;
    }
    const core = entry.core ?? entry.rebuild?.core;
    const probe = core === undefined ? undefined : probes.get(core);
    this.copy = probe?.copy;
    // A core that misses a probe has not progressed by that.
    const counters = probe?.progressCounters ?? this.progress?.counters;
    const phase = `${entry.phase} ${ourCopy(entry, view)?.state === 'active'}`;
    if (this.progress?.phase !== phase || this.progress.counters !== counters)
      this.progress = { phase, counters, since: now };
    return now - this.progress.since >= this.options.copyStallMs;
  }
}
