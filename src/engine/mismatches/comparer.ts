import { isEnabled, type AutoscalingConfig, type TriggerConfig } from '../../autoscaling/config.ts';
import { isAmong } from '../../cluster/aliases.ts';
import { shardLabel, type Cluster, type Instant, type ShardRef } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import { messageOf } from '../../lib/errors.ts';
import { counted, listed, tryingAgain } from '../../lib/words.ts';
import { describeDifference } from '../../operations/replica/evidence.ts';
import type { Round } from '../../triggers/replica-mismatch/findings.ts';
import { replicaMismatch, type MismatchParameters } from '../../triggers/replica-mismatch/replica-mismatch.ts';
import type { Executor } from '../execution/executor.ts';
import type { LeaderContext } from '../leader-context.ts';
import type { LeaderTask } from '../leader-task.ts';
import { compareShard, type Verdict } from './compare-shard.ts';
import { ROUNDS, type RoundsRecord } from './rounds.ts';

/** Keeps the record well within a znode. */
const MOST_LISTED = 50;
const LONGEST_REST_MS = 10_000;
const RECHECK_MISMATCH_MS = 60_000;
const RETRY_POSTPONED_MS = 300_000;

type Watching = Pick<TriggerConfig, 'name'> & MismatchParameters;

/** Compares shards for the replicaMismatch triggers, one at a time, and stores how far each has come and what it found. */
export class Comparer implements LeaderTask {
  /** Read once, since only the leader writes it. */
  private rounds: readonly Round[] | undefined;
  private storedText: string | undefined;
  private config: AutoscalingConfig | undefined;
  private isWorking = false;
  private lastError: string | undefined;
  /** By trigger and shard: when a shard that is to be looked at again last was. */
  private readonly lookedAt = new Map<string, Instant>();
  /** Second looks take turns with the round, so that neither can starve the other. */
  private wasSecondLook = false;

  constructor(
    private readonly record: RoundsRecord,
    private readonly context: LeaderContext,
    private readonly executor: Executor,
  ) {}

  tick(config: AutoscalingConfig | undefined): Promise<void> {
    this.config = config;
    // An operation may mend a shard, which is then looked at as soon as it is free.
    for (const label of this.busyShards())
      for (const { trigger } of this.rounds ?? []) this.lookedAt.delete(`${trigger} ${label}`);
    const current = this.record.current();
    if (!current.ready) this.rounds = undefined;
    const hasWork = current.ready && (current.value.rounds.length > 0 || this.watching().length > 0);
    if (config && hasWork && !this.isWorking) void this.work();
    return Promise.resolve();
  }

  problems(): string[] {
    return this.record.problem === undefined ? [] : [this.record.problem];
  }

  private async work(): Promise<void> {
    const { term, log } = this.context;
    this.isWorking = true;
    try {
      if (!this.rounds) {
        this.rounds = (await this.record.read()).rounds;
        this.storedText = ROUNDS.format.encode({ rounds: [...this.rounds] });
      }
      for (let hasMore = true; hasMore && this.config && term.isCurrent();) {
        await this.followConfig();
        hasMore = false;
        for (const trigger of this.watching()) hasMore = (await this.takeStep(trigger)) || hasMore;
      }
      this.lastError = undefined;
    } catch (error) {
      const message = `Replicas are not being compared: ${tryingAgain(messageOf(error))}`;
      if (term.isCurrent() && message !== this.lastError) log.warn({}, message);
      this.lastError = message;
    }
    this.isWorking = false;
  }

  private watching(): Watching[] {
    const now = this.context.term.now();
    return (this.config?.triggers ?? [])
      .filter((trigger) => trigger.type === replicaMismatch && isEnabled(trigger, now))
      .map(({ name, parameters }) => ({ name, ...(parameters as MismatchParameters) }));
  }

  /** A suspended trigger keeps its place. Its findings could go stale, so they wait to be compared again. */
  private async followConfig(): Promise<void> {
    const enabled = this.watching().map(({ name }) => name);
    const exists = ({ trigger }: Round) =>
      this.config?.triggers.some(({ name, type }) => name === trigger && type === replicaMismatch) ?? true;
    const suspended = (round: Round): Round => ({
      ...round,
      postponed: [...new Set([...round.mismatches.map(shardLabel), ...round.postponed])].slice(0, MOST_LISTED),
      mismatches: [],
    });
    await this.store(
      (this.rounds ?? []).filter(exists).map((each) => (enabled.includes(each.trigger) ? each : suspended(each))),
    );
  }

  /** Compares at most one shard, and rests. False when nothing is due. */
  private async takeStep(trigger: Watching): Promise<boolean> {
    const { source, term, clock, log } = this.context;
    const picture = source.picture();
    if (!picture.ready) return false;
    const intervalMs = trigger.interval * 1000;
    const round = this.roundOf(trigger.name, intervalMs);
    const again = round.isOver || !this.wasSecondLook ? this.dueAgain(round, intervalMs) : undefined;
    this.wasSecondLook = again !== undefined;
    if (round.isOver && again === undefined) return false;

    const labels = shardsOf(picture.cluster, trigger);
    const label = again ?? labels.find((each) => each > round.reached);
    if (label === undefined) {
      log.info({ trigger: trigger.name }, describeEnd(round, labels.length));
      await this.storeRound({ ...round, isOver: true });
      return true;
    }
    const verdict: Verdict = labels.includes(label) ? await this.compare(label) : { kind: 'agree' };
    const next = this.withVerdict({ ...round, reached: again === undefined ? label : round.reached }, label, verdict);
    await this.storeRound(next);
    // Spread over half the interval at most, which leaves the other half for the comparisons themselves.
    await clock.sleep(Math.min(LONGEST_REST_MS, intervalMs / (2 * labels.length)), term.ended);
    return true;
  }

  private roundOf(trigger: string, intervalMs: number): Round {
    const now = this.context.term.now();
    const last = this.rounds?.find((round) => round.trigger === trigger);
    if (last && (!last.isOver || now - last.startedAt < intervalMs)) return last;
    return {
      trigger,
      startedAt: now,
      reached: '',
      isOver: false,
      postponed: [],
      found: 0,
      mismatches: last?.mismatches ?? [],
    };
  }

  private dueAgain({ trigger, mismatches, postponed }: Round, intervalMs: number): string | undefined {
    const [now, busy] = [this.context.term.now(), this.busyShards()];
    const isDue = (afterMs: number) => (label: string) =>
      !busy.includes(label) &&
      now - (this.lookedAt.get(`${trigger} ${label}`) ?? -Infinity) >= Math.min(afterMs, intervalMs);
    const due = [
      ...mismatches.map(shardLabel).filter(isDue(RECHECK_MISMATCH_MS)),
      ...postponed.filter(isDue(RETRY_POSTPONED_MS)),
    ];
    const lastLook = (label: string) => this.lookedAt.get(`${trigger} ${label}`) ?? 0;
    return due.sort((a, b) => lastLook(a) - lastLook(b))[0];
  }

  private async compare(label: string): Promise<Verdict> {
    const busy: Verdict = { kind: 'unknown', cause: 'an operation is changing it' };
    if (this.busyShards().includes(label)) return busy;
    const verdict = await compareShard(refOf(label), this.context);
    return verdict.kind === 'differ' && this.busyShards().includes(label) ? busy : verdict;
  }

  private withVerdict(round: Round, label: string, verdict: Verdict): Round {
    const { log, term } = this.context;
    const { trigger } = round;
    const known = round.mismatches.find((mismatch) => shardLabel(mismatch) === label);
    const mismatches = round.mismatches.filter((mismatch) => mismatch !== known);
    const postponed = round.postponed.filter((other) => other !== label);
    this.lookedAt.delete(`${trigger} ${label}`);
    if (verdict.kind === 'agree') {
      if (known) log.info({ trigger }, `${label}: its replicas no longer differ`);
      return { ...round, mismatches, postponed };
    }
    const isListed = known !== undefined || (verdict.kind === 'differ' ? mismatches : postponed).length < MOST_LISTED;
    if (isListed) this.lookedAt.set(`${trigger} ${label}`, term.now());
    if (verdict.kind === 'unknown') {
      log.debug({ trigger }, `${label} was not compared: ${verdict.cause}`);
      return known || !isListed ? round : { ...round, postponed: [...postponed, label] };
    }
    const { collectionId, differences, agreeing } = verdict;
    if (!known) log.error({ trigger }, `${label}: ${differences.map(describeDifference).join(', and ')}`);
    const mismatch = { ...refOf(label), collectionId, differences, agreeing, foundAt: known?.foundAt ?? term.now() };
    const found = round.found + (known ? 0 : 1);
    return { ...round, postponed, found, mismatches: isListed ? [...mismatches, mismatch] : mismatches };
  }

  private busyShards(): string[] {
    return this.executor.runs().map(({ entry }) => shardLabel(entry.operation));
  }

  private storeRound(round: Round): Promise<void> {
    const others = this.rounds?.filter(({ trigger }) => trigger !== round.trigger) ?? [];
    return this.store([...others, round]);
  }

  private async store(rounds: Round[]): Promise<void> {
    if (!this.rounds || this.record.problem !== undefined) throw new Error(`${ROUNDS.label} has to be read again`);
    this.rounds = rounds;
    const text = ROUNDS.format.encode({ rounds });
    if (text === this.storedText) return;
    // A write whose reply is lost may have taken effect.
    this.storedText = undefined;
    await this.context.term.write(ROUNDS.path, text);
    this.storedText = text;
  }
}

function shardsOf({ collections }: Cluster, trigger: Watching): string[] {
  return [...collections.values()]
    .filter((collection) => isAmong(trigger.collections, collection))
    .flatMap(({ shards }) => shards)
    .filter(({ state, replicas }) => state === 'active' && replicas.filter(canLead).length > 1)
    .map(({ collection, name }) => shardLabel({ collection, shard: name }))
    .sort();
}

function refOf(label: string): ShardRef {
  const [collection = '', shard = ''] = label.split('/');
  return { collection, shard };
}

function describeEnd({ trigger, mismatches, postponed }: Round, shards: number): string {
  const rest = postponed.length > 0 ? `. It could not yet compare ${listed(postponed)}, and tries again` : '';
  return `Trigger ${trigger} has been through ${counted(shards, 'shard')}, and knows of ${mismatches.length} whose replicas differ${rest}`;
}
