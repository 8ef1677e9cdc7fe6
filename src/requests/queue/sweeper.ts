import type { Instant } from '../../cluster/cluster.ts';
import type { Store, Term } from '../../ports/store.ts';
import { UnreadableRecords } from '../../store/records.ts';
import type { SharedRecord } from '../../store/shared-record.ts';
import type { RequestList } from './request-list.ts';
import { RECORDS_FOLDER, requestFormat, requestLabel, requestPath } from './request-record.ts';

const SWEEP_INTERVAL_MS = 30_000;
/** Time for a new record to be listed, and for a waiting caller to read its answer. */
const GRACE_MS = 300_000;
const MOST_UNLISTED = 2000;

/** Removes the records that the list does not name. It reads nothing while there are none and the list stands still. */
export class Sweeper {
  private unlistedSince = new Map<string, Instant>();
  /** By id: why a record that was due for removal cannot be read, and so stays. */
  private readonly unreadable = new UnreadableRecords();
  private listChanged = true;
  private sweptAt = -Infinity;
  private sweeping = false;

  constructor(
    private readonly store: Store,
    private readonly term: Term,
    private readonly list: SharedRecord<RequestList>,
  ) {}

  noteChange(): void {
    this.listChanged = true;
  }

  problems(): string[] {
    return this.unreadable.problems();
  }

  async sweepIfDue(): Promise<void> {
    const hasWork = this.listChanged || this.unlistedSince.size > 0;
    if (this.sweeping || !hasWork || this.term.now() - this.sweptAt < SWEEP_INTERVAL_MS) return;
    [this.sweeping, this.listChanged, this.sweptAt] = [true, false, this.term.now()];
    try {
      await this.sweep(this.sweptAt);
    } catch (error) {
      this.listChanged = true;
      throw error;
    } finally {
      this.sweeping = false;
    }
  }

  private async sweep(now: Instant): Promise<void> {
    const ids = await this.store.list(RECORDS_FOLDER);
    const { open, ended } = await this.list.read();
    const listed = new Set([...open, ...ended].map(({ id }) => id));
    const unlisted = ids.filter((id) => !listed.has(id)).map((id) => [id, this.unlistedSince.get(id) ?? now] as const);
    this.unlistedSince = new Map(unlisted.sort(([, a], [, b]) => a - b));
    for (const id of this.unreadable.names()) if (!this.unlistedSince.has(id)) this.unreadable.note(id, undefined);
    for (const [id, since] of this.unlistedSince) {
      const isSurplus = this.unlistedSince.size > MOST_UNLISTED && since < now;
      if (now - since < GRACE_MS && !isSurplus) return;
      const stored = await this.store.read(requestPath(id));
      this.unreadable.decode(id, stored, (text) => requestFormat.decode(text, requestLabel(id)));
      if (this.unreadable.reasonFor(id)) continue;
      await this.term.remove(requestPath(id));
      this.unlistedSince.delete(id);
    }
  }
}
