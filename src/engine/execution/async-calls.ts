import type { Instant } from '../../cluster/cluster.ts';
import type { CallSighting, RequestStatus, SolrTask } from '../../operations/observation.ts';
import type { Solr } from '../../ports/solr.ts';
import type { Term } from '../../ports/store.ts';

/** A call leaves Solr's queue a moment before its status says so. */
const ORPHANED_AFTER_MS = 30_000;

const isFinal = ({ state }: RequestStatus) => state === 'completed' || state === 'failed';

/** Follows the async calls of one operation, and remembers since when each has looked the same. */
export class AsyncCalls {
  private readonly statuses = new Map<string, { status: RequestStatus; since: Instant }>();
  /** By id: since when Solr's queue lacks a call that Solr says is unfinished. */
  private readonly unqueuedSince = new Map<string, Instant>();

  constructor(
    private readonly solr: Solr,
    private readonly term: Term,
  ) {}

  /** A call that is sent again starts afresh; one that Solr turned away has failed. */
  noteSent(id: string, refusal?: RequestStatus): void {
    this.unqueuedSince.delete(id);
    if (refusal) this.statuses.set(id, { status: refusal, since: this.term.now() });
    else this.statuses.delete(id);
  }

  hasEnded(id: string): boolean {
    const known = this.statuses.get(id);
    return known !== undefined && isFinal(known.status);
  }

  /** Resolves to the ids whose status is known now. */
  async ask(ids: readonly string[]): Promise<string[]> {
    const answered = await Promise.all(
      ids.map(async (id) => {
        if (this.hasEnded(id)) return id;
        const status = await this.solr.requestStatus(id).catch(() => undefined);
        if (status && status.state !== this.statuses.get(id)?.status.state)
          this.statuses.set(id, { status, since: this.term.now() });
        return status && id;
      }),
    );
    return answered.filter((id) => id !== undefined);
  }

  /** `tasks` must have been read after `ask` gave `ids`. */
  sightings(ids: readonly string[], tasks: readonly SolrTask[], now: Instant): Map<string, CallSighting> {
    const sightings = new Map<string, CallSighting>();
    for (const id of ids) {
      const known = this.statuses.get(id);
      if (!known) continue;
      const { state } = known.status;
      const mayBeQueued = tasks.some(({ action, asyncId }) => asyncId === id || action === undefined);
      const isUnqueued = (state === 'submitted' || state === 'running') && !mayBeQueued;
      if (isUnqueued) this.unqueuedSince.set(id, this.unqueuedSince.get(id) ?? now);
      else this.unqueuedSince.delete(id);
      const orphanedForMs = now - (this.unqueuedSince.get(id) ?? now) - ORPHANED_AFTER_MS;
      sightings.set(
        id,
        orphanedForMs >= 0
          ? { state: 'orphaned', forMs: orphanedForMs }
          : { ...known.status, forMs: now - known.since },
      );
    }
    return sightings;
  }
}
