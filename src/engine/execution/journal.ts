import { z } from 'zod';
import { shardLabel, type ShardRef } from '../../cluster/cluster.ts';
import { entrySchema } from '../../operations/kinds.ts';
import { isOfFirstRelease } from '../../operations/operation.ts';
import type { Store, Term } from '../../ports/store.ts';
import { recordFormat, UnreadableRecords } from '../../store/records.ts';
import { URGENCIES } from '../../triggers/trigger.ts';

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
// A reader of an earlier format knows none of these. It would go on to delete, or take the record for corrupt.
const format = recordFormat(3, journalRecord, ({ entry }) => {
  if (!isOfFirstRelease(entry.operation)) return 3;
  return entry.difference || entry.calledOff || entry.operation.action === 'CALL' ? 2 : 1;
});

/** The operations under way, one record per shard. Writes are fenced on the term (safety rule 6). */
export class Journal {
  /** By shard label. Something unknown may be under way there. */
  readonly unreadable = new UnreadableRecords();

  constructor(
    private readonly store: Store,
    private readonly term: Term,
  ) {}

  async read(): Promise<JournalRecord[]> {
    const records: JournalRecord[] = [];
    for (const label of await this.store.list([FOLDER])) records.push(...(await this.readOne(label)));
    return records;
  }

  /** A record that could not be read before, and now can. One that was deleted is forgotten. */
  async readMended(): Promise<JournalRecord[]> {
    // One at a time, so that a read that fails cannot lose a record which another has found.
    for (const label of this.unreadable.names()) {
      const records = await this.readOne(label);
      if (records.length > 0) return records;
    }
    return [];
  }

  private async readOne(label: string): Promise<JournalRecord[]> {
    const stored = await this.store.read([FOLDER, label]);
    return (
      this.unreadable.decode(label, stored, (text) => [format.decode(text, `The journal record of ${label}`)]) ?? []
    );
  }

  write(record: JournalRecord): Promise<void> {
    return this.term.write([FOLDER, shardLabel(record.entry.operation)], format.encode(record));
  }

  remove(shard: ShardRef): Promise<void> {
    return this.term.remove([FOLDER, shardLabel(shard)]);
  }
}
