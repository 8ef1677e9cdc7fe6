import { z } from 'zod';
import type { Store, Term } from '../ports/store.ts';
import { recordFormat, UnreadableRecord } from '../store/records.ts';
import { bytesOf, historyEntry, type HistoryEntry } from './entry.ts';

const FOLDER = 'history';
export const MOST_HISTORY_BYTES = 8_000_000;
const MOST_SEGMENTS = 300;
/** Each new entry rewrites its segment, so segments stay small. A larger entry gets one to itself. */
const SEGMENT_BYTES = 64_000;
const NUMBER_DIGITS = 10;

const format = recordFormat(1, z.object({ trigger: z.string(), entries: z.array(historyEntry) }));

/** One record: consecutive entries of one trigger. Only a trigger's newest segment ever changes. */
interface Segment {
  readonly name: string;
  readonly trigger: string;
  readonly entries: readonly HistoryEntry[];
  readonly bytes: number;
}

interface Contents {
  readonly names: readonly string[];
  /** Oldest first. */
  readonly segments: readonly Segment[];
  /** Why each of the other records cannot be read. */
  readonly problems: readonly string[];
}

/** The stored history. Each write starts from what is stored, so it can be repeated after a lost reply. */
export class HistorySegments {
  /** Segments that will not change again, so that a read costs one record per trigger. */
  private closed = new Map<string, Segment>();

  constructor(
    private readonly store: Store,
    private readonly maxEntries: number,
  ) {}

  async read(): Promise<Contents> {
    const names = (await this.store.list([FOLDER])).sort();
    const found = await Promise.all(names.map(async (name) => this.closed.get(name) ?? this.readSegment(name)));
    const segments = found.filter((each) => typeof each === 'object');
    const newest = new Map(segments.map((segment) => [segment.trigger, segment]));
    this.closed = new Map(
      segments.filter((each) => newest.get(each.trigger) !== each).map((each) => [each.name, each]),
    );
    return { names, segments, problems: found.filter((each) => typeof each === 'string') };
  }

  /** Stores those of `entries` that `contents` lacks, then removes what is over the bounds. */
  async append(contents: Contents, entries: readonly HistoryEntry[], term: Term): Promise<void> {
    const stored = new Set(contents.segments.flatMap((segment) => segment.entries.map(({ id }) => id)));
    const segments = this.extended(
      contents,
      entries.filter(({ id }) => !stored.has(id)),
    );
    for (const segment of segments.filter((each) => !contents.segments.includes(each))) {
      await term.write(
        [FOLDER, segment.name],
        format.encode({ trigger: segment.trigger, entries: [...segment.entries] }),
      );
    }
    for (const { name } of this.surplus(segments)) await term.remove([FOLDER, name]);
  }

  private async readSegment(name: string): Promise<Segment | string | undefined> {
    const stored = await this.store.read([FOLDER, name]);
    if (!stored) return undefined;
    try {
      return {
        name,
        bytes: Buffer.byteLength(stored.text),
        ...format.decode(stored.text, `The record history/${name}`),
      };
    } catch (error) {
      if (error instanceof UnreadableRecord) return error.message;
      throw error;
    }
  }

  private extended(contents: Contents, entries: readonly HistoryEntry[]): Segment[] {
    // Whole segments are removed, so each holds a small part of the allowance.
    const mostEntries = Math.ceil(this.maxEntries / 20);
    const segments = [...contents.segments];
    let number = Math.max(0, ...contents.names.map((name) => Number(/^(\d{10})-/.exec(name)?.[1] ?? 0)));
    for (const entry of entries) {
      const [trigger, bytes] = [entry.event.source, bytesOf(entry) + 1];
      const index = segments.map((segment) => segment.trigger).lastIndexOf(trigger);
      const open = segments[index];
      if (open && open.entries.length < mostEntries && open.bytes + bytes <= SEGMENT_BYTES) {
        segments[index] = { ...open, entries: [...open.entries, entry], bytes: open.bytes + bytes };
      } else {
        const name = `${String(++number).padStart(NUMBER_DIGITS, '0')}-${entry.id}`;
        const empty = Buffer.byteLength(format.encode({ trigger, entries: [] }));
        segments.push({ name, trigger, entries: [entry], bytes: empty + bytes });
      }
    }
    return segments;
  }

  /** The trigger with the most of what is short gives up its oldest, so a busy one cannot flush out the others. */
  private surplus(segments: readonly Segment[]): Segment[] {
    const bounds: [most: number, size: (segment: Segment) => number][] = [
      [MOST_HISTORY_BYTES, ({ bytes }) => bytes],
      [this.maxEntries, ({ entries }) => entries.length],
      [MOST_SEGMENTS, () => 1],
    ];
    const kept = new Set(segments);
    for (const [most, size] of bounds) {
      for (;;) {
        const shares = new Map<string, { oldest: Segment; size: number }>();
        for (const segment of kept) {
          const share = shares.get(segment.trigger) ?? { oldest: segment, size: 0 };
          shares.set(segment.trigger, { ...share, size: share.size + size(segment) });
        }
        const ranked = [...shares.values()].sort((a, b) => b.size - a.size);
        if (!ranked[0] || ranked.reduce((sum, share) => sum + share.size, 0) <= most) break;
        kept.delete(ranked[0].oldest);
      }
    }
    return segments.filter((segment) => !kept.has(segment));
  }
}
