import { messageOf } from '../lib/errors.ts';
import { counted } from '../lib/words.ts';
import type { Notification } from '../listeners/listener.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import type { Store, Term } from '../ports/store.ts';
import { RecordUnavailable } from '../store/shared-record.ts';
import { bytesOf, entryFor, type HistoryEntry } from './entry.ts';
import { HistorySegments, MOST_HISTORY_BYTES } from './segments.ts';

const MOST_WAITING = 1000;
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 30_000;

export interface HistoryOptions {
  readonly store: Store;
  readonly clock: Clock;
  readonly log: Log;
  readonly maxEntries: number;
}

export interface HistoryContents {
  /** Oldest first. */
  readonly entries: readonly HistoryEntry[];
  /** Stored records that cannot be read, in words. */
  readonly problems: readonly string[];
}

interface Waiting {
  readonly entry: HistoryEntry;
  readonly bytes: number;
  readonly term: Term;
}

/** What the triggers did. The leader records; any instance reads. */
export class History {
  private readonly segments: HistorySegments;
  private waiting: Waiting[] = [];
  private isWriting = false;
  private dropped = 0;
  private last = { time: 0, sequence: 0 };
  private reported = new Set<string>();

  constructor(private readonly options: HistoryOptions) {
    this.segments = new HistorySegments(options.store, options.maxEntries);
  }

  /** Returns at once and never throws. Entries are stored in order, for as long as `term` lasts. */
  record(notification: Notification, term: Term): void {
    const { log } = this.options;
    try {
      const entry = entryFor(this.nextId(notification.time), notification);
      const bytes = bytesOf(entry);
      const waitingBytes = this.waiting.reduce((sum, each) => sum + each.bytes, bytes);
      if (this.waiting.length < MOST_WAITING && waitingBytes <= MOST_HISTORY_BYTES) {
        this.waiting.push({ entry, bytes, term });
      } else if (this.dropped++ === 0) {
        log.warn({}, 'The history cannot be written fast enough, so new entries are left out');
      }
    } catch (error) {
      log.error({ err: error }, `An entry was left out of the history: ${messageOf(error)}`);
    }
    if (!this.isWriting) void this.writeWaiting();
  }

  async read(): Promise<HistoryContents> {
    const { segments, problems } = await this.segments.read().catch((error: unknown) => {
      throw new RecordUnavailable(`The history cannot be read from ZooKeeper: ${messageOf(error)}`);
    });
    return { entries: segments.flatMap(({ entries }) => entries).sort((a, b) => (a.id < b.id ? -1 : 1)), problems };
  }

  /** Solr 8's form, with a counter in place of its random text so that entries of one millisecond keep their order. */
  private nextId(time: number): string {
    const { last } = this;
    const whole = Math.floor(time);
    this.last = whole > last.time ? { time: whole, sequence: 0 } : { ...last, sequence: last.sequence + 1 };
    return `${this.last.time.toString(16).padStart(11, '0')}T${this.last.sequence.toString(36).padStart(6, '0')}`;
  }

  private async writeWaiting(): Promise<void> {
    this.isWriting = true;
    for (let first = this.waiting[0]; first; first = this.waiting[0]) {
      const { term } = first;
      const batch = new Set(this.waiting.filter((each) => each.term === term));
      const entries = [...batch].map(({ entry }) => entry);
      if (!(await this.write(entries, term))) this.dropped += batch.size;
      this.waiting = this.waiting.filter((each) => !batch.has(each));
    }
    if (this.dropped > 0)
      this.options.log.warn({}, `The history may lack ${counted(this.dropped, 'entry', 'entries')}`);
    this.dropped = 0;
    this.isWriting = false;
  }

  /** False when the term ended first. */
  private async write(entries: readonly HistoryEntry[], term: Term): Promise<boolean> {
    const { clock, log } = this.options;
    for (let attempt = 0; term.isCurrent(); attempt++) {
      try {
        const contents = await this.segments.read();
        for (const problem of contents.problems) if (!this.reported.has(problem)) log.error({}, problem);
        this.reported = new Set(contents.problems);
        await this.segments.append(contents, entries, term);
        return true;
      } catch (error) {
        if (!term.isCurrent()) break;
        if (attempt === 0) log.warn({}, `Cannot write the history, and will try again: ${messageOf(error)}`);
        await clock.sleep(Math.min(FIRST_RETRY_MS * 2 ** attempt, LONGEST_RETRY_MS), term.ended);
      }
    }
    return false;
  }
}
