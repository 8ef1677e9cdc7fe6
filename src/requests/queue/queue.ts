import { setMaxListeners } from 'node:events';
import { messageOf } from '../../lib/errors.ts';
import { Lock } from '../../lib/lock.ts';
import type { Clock } from '../../ports/runtime.ts';
import type { RequestOutcome } from '../../ports/solr.ts';
import type { Store, StoredText } from '../../ports/store.ts';
import { askOnce, NOT_STORED, RecordUnavailable, SharedRecord } from '../../store/shared-record.ts';
import { RequestFailure } from '../job.ts';
import {
  hasAsyncId,
  REQUEST_LIST,
  withAdded,
  withWithdrawn,
  type OpenEntry,
  type RequestList,
} from './request-list.ts';
import { requestFormat, requestLabel, requestPath, type OpenRequest } from './request-record.ts';

const MOST_REQUEST_BYTES = 256 * 1024;
/** Allows for clocks that differ between instances. */
const CLOCK_SLACK_MS = 60_000;
const LIST_WITHIN_MS = 30_000;

export interface RequestQueueOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly newId: () => string;
}

export type RequestState =
  { readonly state: 'submitted' | 'running' } | { readonly state: 'ended'; readonly verdict: RequestOutcome };

/** Any instance's side of the queue. Its calls throw `RequestFailure` or `RecordUnavailable`. */
export class RequestQueue {
  private readonly list: SharedRecord<RequestList>;
  /** A burst of requests would otherwise spend its attempts racing itself. */
  private readonly writing = new Lock();
  private stopped = new AbortController();

  constructor(private readonly options: RequestQueueOptions) {
    this.list = new SharedRecord(options.store, REQUEST_LIST);
  }

  start(): void {
    this.stopped = new AbortController();
    // Every waiting caller listens for the stop.
    setMaxListeners(0, this.stopped.signal);
  }

  /** Answers the callers that still wait. */
  stop(): void {
    this.stopped.abort();
  }

  /** Queues the request and waits for its end, for `waitMs` or until the caller is `gone`. */
  async run(request: OpenRequest, waitMs: number, gone: AbortSignal): Promise<RequestOutcome> {
    const id = await this.add(request, { takeBy: this.options.clock.now() + waitMs + CLOCK_SLACK_MS });
    const verdict = await this.awaitVerdict(id, waitMs, gone);
    if (verdict) return verdict;

    const why = this.stopped.signal.aborted ? 'before this instance stopped' : `within ${waitMs / 1000} s`;
    const subject = `${request.action} (request ${id})`;
    let withdrawn = false;
    await this.update((list) => {
      withdrawn = list.open.some((entry) => entry.id === id && !entry.taken);
      return withWithdrawn(list, id);
    }).catch((error: unknown) => {
      throw new RequestFailure(500, `${subject} did not end ${why}, and may still be carried out. ${messageOf(error)}`);
    });
    if (withdrawn)
      throw new RequestFailure(503, `No leader took ${subject} ${why}. It was withdrawn: nothing was done.`);
    const late = await this.readVerdict(id).catch(() => undefined);
    if (late) return late;
    throw new RequestFailure(
      500,
      `${subject} timed out: it did not end ${why}. The work goes on, so do not send it again. Use async for long requests.`,
    );
  }

  async submit(request: OpenRequest, asyncId: string): Promise<void> {
    await this.add(request, { asyncId });
  }

  async knows(asyncId: string): Promise<boolean> {
    return hasAsyncId(await this.list.read(), asyncId);
  }

  /** Undefined for an id that is not ours. */
  async progress(asyncId: string): Promise<RequestState | undefined> {
    const { open, ended } = await this.list.read();
    const entry = open.find((candidate) => candidate.asyncId === asyncId);
    if (entry) return { state: entry.taken ? 'running' : 'submitted' };
    const id = ended.find((candidate) => candidate.asyncId === asyncId)?.id;
    if (id === undefined) return undefined;
    const lost: RequestOutcome = { ok: false, status: 500, message: `${requestLabel(id)} was deleted.` };
    return { state: 'ended', verdict: (await this.readVerdict(id)) ?? lost };
  }

  /** Frees the id of a request that has ended, and resolves to whether there was one. */
  async forget(asyncId: string): Promise<boolean> {
    let found = false;
    await this.update((list) => {
      found = list.ended.some((entry) => entry.asyncId === asyncId);
      return { ...list, ended: list.ended.filter((entry) => entry.asyncId !== asyncId) };
    });
    return found;
  }

  async forgetAll(): Promise<void> {
    await this.update((list) => ({ ...list, ended: [] }));
  }

  /** The record comes first, and counts only once it is listed. The leader sweeps up one that never was. */
  private async add(request: OpenRequest, terms: Pick<OpenEntry, 'asyncId' | 'takeBy'>): Promise<string> {
    const text = requestFormat.encode(request);
    if (Buffer.byteLength(text) > MOST_REQUEST_BYTES)
      throw new RequestFailure(413, `The parameters are over the limit of ${MOST_REQUEST_BYTES} bytes.`);
    const { store, newId } = this.options;
    const entry = { id: newId(), taken: false, ...terms };
    await this.writing.run(async () => {
      // A request that will be refused should leave no record.
      withAdded(await this.list.read(), entry);
      const created = await askOnce(() => store.compareAndSet(requestPath(entry.id), text, undefined), NOT_STORED);
      if (!created) throw new RecordUnavailable(`${requestLabel(entry.id)} exists already. Try again.`);
    });
    await this.enlist(entry);
    return entry.id;
  }

  /** A write whose reply was lost may have listed the request, so its caller cannot just be told that it failed. */
  private async enlist(entry: OpenEntry): Promise<void> {
    const { clock } = this.options;
    const isListed = ({ open, ended }: RequestList) => [...open, ...ended].some(({ id }) => id === entry.id);
    for (const deadline = clock.now() + LIST_WITHIN_MS; ; await clock.sleep(1000, this.stopped.signal)) {
      try {
        return void (await this.update((list) => (isListed(list) ? list : withAdded(list, entry))));
      } catch (error) {
        if (!(error instanceof RecordUnavailable)) throw error;
        if (clock.now() < deadline && !this.stopped.signal.aborted) continue;
        const advice = entry.asyncId === undefined ? 'look at the cluster' : 'ask for its status';
        throw new RequestFailure(
          500,
          `Request ${entry.id} may still be carried out, so ${advice} before you send it again. ZooKeeper did not confirm it.`,
        );
      }
    }
  }

  private update(change: (list: RequestList) => RequestList): Promise<RequestList> {
    return this.writing.run(() => this.list.update(change));
  }

  private async awaitVerdict(id: string, waitMs: number, gone: AbortSignal): Promise<RequestOutcome | undefined> {
    if (gone.aborted || this.stopped.signal.aborted) return undefined;
    const over = new AbortController();
    for (const signal of [gone, this.stopped.signal])
      signal.addEventListener('abort', () => over.abort(), { signal: over.signal });
    let verdict: RequestOutcome | undefined;
    const unwatch = this.options.store.watch(requestPath(id), (stored) => {
      verdict ??= verdictIn(stored, id);
      if (verdict) over.abort();
    });
    await this.options.clock.sleep(waitMs, over.signal);
    over.abort();
    unwatch();
    return verdict;
  }

  private async readVerdict(id: string): Promise<RequestOutcome | undefined> {
    return verdictIn(await askOnce(() => this.options.store.read(requestPath(id)), NOT_STORED), id);
  }
}

function verdictIn(stored: StoredText | undefined, id: string): RequestOutcome | undefined {
  try {
    const record = stored && requestFormat.decode(stored.text, requestLabel(id));
    return record && 'verdict' in record ? record.verdict : undefined;
  } catch (error) {
    return { ok: false, status: 500, message: messageOf(error) };
  }
}
