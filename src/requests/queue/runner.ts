import type { Instant } from '../../cluster/cluster.ts';
import type { LeaderTask, LeaderTaskMaker } from '../../engine/leader-task.ts';
import { messageOf } from '../../lib/errors.ts';
import { Lock } from '../../lib/lock.ts';
import { sentence, tryingAgain } from '../../lib/words.ts';
import type { RequestOutcome } from '../../ports/solr.ts';
import type { RequestActivity } from '../../responses/activity.ts';
import { fitsRecord, UnreadableRecord, UnreadableRecords } from '../../store/records.ts';
import { SharedRecord } from '../../store/shared-record.ts';
import { PassingFault, RequestFailure, type Job } from '../job.ts';
import { storedProgress } from '../progress.ts';
import { QUEUED_JOBS } from '../registry.ts';
import { jobContext, writeRecord, type JobRun, type RunnerParts } from './job-context.ts';
import { REQUEST_LIST, withEnded, withTaken, type OpenEntry, type RequestList } from './request-list.ts';
import { describeRequest, requestFormat, requestLabel, requestPath, type OpenRequest } from './request-record.ts';
import { Sweeper } from './sweeper.ts';

/** A caller without an async id stops waiting after 180 s, and must by then know whether anything will happen. */
const GIVE_UP_WAITING_AFTER_MS = 150_000;
/** The first release had Solr place replicas for these without the journal. */
const PLACING_ACTIONS = ['RESTORE', 'CREATESHARD', 'ADDREPLICA'];
/** Ample for such a request to be taken up again, which puts its call into the journal. */
const ADOPTED_WITHIN_MS = 15_000;

export function requestRunner(configStore: RunnerParts['configStore'], jobs = QUEUED_JOBS): LeaderTaskMaker {
  return (leader, executor) =>
    new RequestRunner({ leader, executor, configStore, planning: new Lock(), reserved: new Map() }, jobs);
}

/** A request that this leader has taken up. */
interface Served extends JobRun {
  readonly action: string;
  readonly summary: string;
  readonly startedAt: Instant;
  /** An earlier leader began it. */
  readonly isInherited: boolean;
}

/** The leader's side of the queue: it runs every listed request, and goes on with those that an earlier leader began. */
class RequestRunner implements LeaderTask {
  private readonly list: SharedRecord<RequestList>;
  private readonly writing = new Lock();
  private readonly sweeper: Sweeper;
  private readonly serving = new Set<string>();
  /** By request id. */
  private readonly unreadable = new UnreadableRecords();
  private readonly served = new Map<string, Served>();
  private watching = false;

  constructor(
    private readonly parts: RunnerParts,
    private readonly jobs: ReadonlyMap<string, Job>,
  ) {
    const { store, term } = parts.leader;
    this.list = new SharedRecord(store, REQUEST_LIST);
    this.sweeper = new Sweeper(store, term, this.list);
  }

  tick(): Promise<void> {
    if (!this.watching) this.watch();
    this.serveAll();
    for (const entry of this.open) this.giveUpIfOverdue(entry);
    this.sweeper.sweepIfDue().catch((error: unknown) => {
      this.parts.leader.log.debug({}, `Old requests were not removed: ${messageOf(error)}`);
    });
    return Promise.resolve();
  }

  hasUnjournaledWork(): boolean {
    if (!this.list.current().ready) return true;
    return this.open.some(({ id, taken }) => {
      const served = this.served.get(id);
      if (!served) return taken;
      const isYoung = this.parts.leader.term.now() - served.startedAt < ADOPTED_WITHIN_MS;
      return served.isInherited && isYoung && PLACING_ACTIONS.includes(served.action);
    });
  }

  requests(): RequestActivity[] {
    const { executor, leader } = this.parts;
    const isDrained = (node: string) => leader.source.picture().cluster?.drains?.has(node);
    return this.open.flatMap(({ id, asyncId }) => {
      const served = this.served.get(id);
      if (!served) return [];
      const runs = executor.runs().filter(({ origin }) => origin.eventId === id);
      const run = runs.find(({ blocked }) => blocked) ?? runs[0];
      const note = run?.news ?? executor.whyQueued(id) ?? served.note;
      const nodes = runs
        .flatMap(({ entry: { operation } }) => ('nodes' in operation && operation.nodes) || [])
        .filter(isDrained);
      const held = run?.held === true && run.entry.operation.action === 'CALL';
      return {
        id,
        asyncId,
        summary: served.summary,
        startedAt: served.startedAt,
        note,
        held,
        ...(nodes.length > 0 && { nodes }),
      };
    });
  }

  problems(): string[] {
    return [
      this.list.problem ?? [],
      ...this.open.map(({ id }) => this.unreadable.reasonFor(id) ?? []),
      this.sweeper.problems(),
    ].flat();
  }

  private get open(): readonly OpenEntry[] {
    return this.list.current().value?.open ?? [];
  }

  /** A request starts when it is listed, without waiting for a tick. */
  private watch(): void {
    const { term } = this.parts.leader;
    if (term.ended.aborted) return;
    this.watching = true;
    this.list.start(() => {
      for (const id of this.served.keys()) if (!this.open.some((entry) => entry.id === id)) this.served.delete(id);
      this.sweeper.noteChange();
      this.serveAll();
    });
    term.ended.addEventListener('abort', () => this.list.stop());
  }

  /** What only waits, and has sent Solr nothing, is called off, so that it cannot happen hours after its caller left. */
  private giveUpIfOverdue({ id, asyncId }: OpenEntry): void {
    const { executor, leader } = this.parts;
    const served = this.served.get(id);
    if (!served || asyncId !== undefined || served.action === 'SPLITSHARD') return;
    if (leader.term.now() - served.startedAt < GIVE_UP_WAITING_AFTER_MS) return;
    const runs = executor.runs().filter(({ origin }) => origin.eventId === id);
    if (served.hasActed || executor.hasActedFor(id) || !runs.every(({ blocked }) => blocked)) return;
    const cause = runs[0]?.note ?? executor.whyQueued(id);
    if (cause === undefined) return;
    served.gaveUp = true;
    executor.callOff(id, `the request was ${cause} for too long. Send it with async to let it wait`);
  }

  private serveAll(): void {
    const { leader, configStore } = this.parts;
    if (!leader.term.isCurrent() || !leader.source.picture().ready || !configStore.current().ready) return;
    for (const entry of this.open) {
      const { id } = entry;
      if (this.serving.has(id)) continue;
      this.serving.add(id);
      void this.serve(entry)
        .then(
          () => this.unreadable.note(id, undefined),
          (error: unknown) => this.noteSetback(id, error),
        )
        .finally(() => this.serving.delete(id));
    }
  }

  /** The request stays on the list, and the next tick takes it up again. */
  private noteSetback(id: string, error: unknown): void {
    const { log, term } = this.parts.leader;
    if (error instanceof UnreadableRecord) return this.unreadable.note(id, error.message);
    const [served, note] = [this.served.get(id), tryingAgain(messageOf(error))];
    if (term.isCurrent() && served?.note !== note) log.warn({ request: id }, `Request ${id}: ${note}`);
    if (served) served.note = note;
  }

  /** Safe to repeat: a record that has its verdict is only taken off the list. */
  private async serve(entry: OpenEntry): Promise<void> {
    const { leader } = this.parts;
    const { id } = entry;
    const stored = await leader.store.read(requestPath(id));
    const record = stored && requestFormat.decode(stored.text, requestLabel(id));
    if (record && !('verdict' in record)) {
      // What a real run has half made can be neither finished nor undone in a dry run.
      if (leader.dryRun && entry.taken && !record.dryRun) return;
      // A request that is refused is never marked as taken, or the next leader might run it.
      const verdict = this.refusalOf(entry) ?? (await this.runJob(entry, record));
      if (!verdict) return;
      await writeRecord(leader, id, encodeVerdict(verdict));
      const subject = `Request ${id} of ${record.caller}, ${describeRequest(record.action, record.params)},`;
      const fields = { request: id, caller: record.caller };
      if (verdict.ok) leader.log.info(fields, `${subject} is done`);
      else leader.log.warn(fields, `${subject} failed: ${verdict.message}`);
    }
    await this.update((list) => withEnded(list, id));
  }

  private refusalOf({ taken, takeBy = Infinity }: OpenEntry): RequestOutcome | undefined {
    const { paused, clock } = this.parts.leader;
    if (taken) return undefined;
    const lateness = "no leader took the request while its caller waited, or the instances' clocks differ by minutes";
    const why = clock.now() > takeBy ? lateness : paused();
    return why === undefined ? undefined : { ok: false, status: 503, message: `Nothing was done: ${why}.` };
  }

  /** Undefined when the request was withdrawn just before it could be taken. */
  private async runJob({ id, taken }: OpenEntry, request: OpenRequest): Promise<RequestOutcome | undefined> {
    const { leader, executor, reserved } = this.parts;
    const { log, term } = leader;
    const job = this.jobs.get(request.action);
    const saved = request.saved === undefined ? undefined : storedProgress.safeParse(request.saved);
    if (!job || saved?.success === false)
      throw new UnreadableRecord(
        `${requestLabel(id)} is of a kind that this release cannot run. It was left untouched.`,
      );
    this.unreadable.note(id, undefined);

    const summary = describeRequest(job.action, request.params);
    if (taken && !this.served.has(id)) log.info({ request: id }, `Going on with request ${id}, ${summary}`);
    const served = this.served.get(id) ?? {
      ...{ action: job.action, summary, startedAt: term.now(), isInherited: taken },
      ...{ note: 'planning', hasBegun: saved !== undefined, hasActed: saved !== undefined, gaveUp: false },
    };
    this.served.set(id, served);
    const { open } = await this.update((list) => withTaken(list, id));
    if (!open.some((listed) => listed.id === id)) return undefined;
    try {
      return { ok: true, answer: await job.run(jobContext(id, request, saved?.data, served, this.parts)) };
    } catch (error) {
      if (!term.isCurrent() || (error instanceof PassingFault && served.hasBegun)) throw error;
      // Nothing of a request may take effect after its caller was told that it failed.
      executor.callOff(id, 'its request has failed');
      await executor.awaitEvent(id);
      if (!term.isCurrent()) throw error;
      if (error instanceof PassingFault)
        return { ok: false, status: 503, message: `${sentence(error.message)} Nothing was done.` };
      if (error instanceof RequestFailure) return { ok: false, status: error.status, message: error.message };
      log.error({ err: error, request: id }, `Request ${id} failed unexpectedly`);
      return { ok: false, status: 500, message: `Request ${id} failed unexpectedly. The leader's log has the cause.` };
    } finally {
      executor.forget(id);
      reserved.delete(id);
    }
  }

  private update(change: (list: RequestList) => RequestList): Promise<RequestList> {
    return this.writing.run(() => this.list.update(change));
  }
}

function encodeVerdict(verdict: RequestOutcome): string {
  const text = requestFormat.encode({ verdict });
  if (fitsRecord(text)) return text;
  return requestFormat.encode({
    verdict: verdict.ok
      ? { ok: true, answer: { warning: 'The request succeeded, but its answer is too large to keep.' } }
      : { ...verdict, message: `${verdict.message.slice(0, 10_000)}...` },
  });
}
