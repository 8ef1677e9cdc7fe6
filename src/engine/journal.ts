import { z } from 'zod';
import { shardLabel, type ShardRef } from '../cluster/cluster.ts';
import { entrySchema } from '../operations/entry.ts';
import { URGENCIES } from '../triggers/trigger.ts';
import type { Store, Term } from './ports.ts';
import { recordFormat, whyUnreadable } from './records.ts';

const FOLDER = 'journal';

const origin = z.object({ trigger: z.string(), eventId: z.string(), urgency: z.enum(URGENCIES) });
/** Who asked for an operation. */
export type Origin = z.infer<typeof origin>;

/** The `trigger` of operations that a Collections API request asked for. */
export const REQUEST_ORIGIN = '.request';

export function isRequest({ trigger }: Origin): boolean {
  return trigger === REQUEST_ORIGIN;
}

const journalRecord = z.object({ origin, entry: entrySchema });
export type JournalRecord = z.infer<typeof journalRecord>;
// A reader of format 1 knows neither field, and would go on to delete.
const format = recordFormat(2, journalRecord, ({ entry }) => (entry.difference || entry.calledOff ? 2 : 1));

export interface JournalContents {
  readonly records: readonly JournalRecord[];
  /** By shard label: why its record cannot be read. Something unknown may be under way there. */
  readonly unreadable: ReadonlyMap<string, string>;
}

/** The operations under way, one record per shard. Writes are fenced on the term (safety rule 6). */
export class Journal {
  constructor(
    private readonly store: Store,
    private readonly term: Term,
  ) {}

  async read(): Promise<JournalContents> {
    const records: JournalRecord[] = [];
    const unreadable = new Map<string, string>();
    for (const label of await this.store.list([FOLDER])) {
      const stored = await this.store.read([FOLDER, label]);
      const problem =
        stored && whyUnreadable(() => records.push(format.decode(stored.text, `The journal record of ${label}`)));
      if (problem) unreadable.set(label, problem);
    }
    return { records, unreadable };
  }

  async has(label: string): Promise<boolean> {
    return (await this.store.read([FOLDER, label])) !== undefined;
  }

  write(record: JournalRecord): Promise<void> {
    return this.term.write([FOLDER, shardLabel(record.entry.operation)], format.encode(record));
  }

  remove(shard: ShardRef): Promise<void> {
    return this.term.remove([FOLDER, shardLabel(shard)]);
  }
}
