import type { Entry } from '../../src/operations/entry.ts';
import type { SolrCall } from '../../src/operations/observation.ts';
import type { RecordPath } from '../../src/ports/store.ts';
import type { World } from './world.ts';

interface Seen {
  readonly action: string;
  readonly params: Record<string, string>;
  verdict?: { ok: boolean; message?: string };
}

/** Judges Collections API requests by what their callers were told. */
export class RequestChecker {
  private readonly requests = new Map<string, Seen>();
  /** By operation id. */
  private readonly owners = new Map<string, string>();

  constructor(
    private readonly world: World,
    private readonly fail: (words: string) => void,
  ) {}

  noteRecord(
    path: RecordPath,
    value: { action?: string; params?: [string, string][]; verdict?: Seen['verdict'] },
  ): void {
    const [, folder, id = ''] = path;
    if (folder !== 'records') return;
    const known = this.requests.get(id);
    if (known) known.verdict ??= value.verdict;
    else this.requests.set(id, { action: value.action ?? '', params: Object.fromEntries(value.params ?? []) });
  }

  noteOperation(operationId: string, requestId: string): void {
    this.owners.set(operationId, requestId);
  }

  owns({ id }: Entry): boolean {
    return this.owners.has(id);
  }

  /** After its answer, a request may only take back what it made, or mend replicas as an operator has ordered. */
  judgeTiming(entry: Entry): string | undefined {
    const id = this.owners.get(entry.id) ?? '';
    const isOver = this.requests.get(id)?.verdict !== undefined || this.world.withdrawn.has(id);
    const mayGoOn =
      entry.phase === 'undoing' ||
      entry.phase === 'verifying' ||
      entry.mending !== undefined ||
      entry.difference !== undefined;
    return isOver && !mayGoOn ? 'a request acts after its caller was answered' : undefined;
  }

  judgeCall({ command, collection: name }: Extract<SolrCall, { action: 'CALL' }>, entry: Entry): string | undefined {
    const collection = this.world.cloud.state.collections.get(name);
    const request = this.requests.get(this.owners.get(entry.id) ?? '');
    if (command !== 'DELETE' || !collection) return undefined;
    if (this.world.madeByOthers.has(collection)) return "rule 7: it deletes someone else's collection";
    const isRestored = request?.action === 'RESTORE' && collection.shards.some(({ state }) => state === 'active');
    return isRestored && !this.world.hasHadRules ? 'rule 1: it deletes restored data for a passing fault' : undefined;
  }

  /** Every request has its answer, and a CREATE that failed has left nothing. */
  judgeEnd(): void {
    const open = this.world.stored<{ open: { id: string }[] }>('requests', 'list')?.open ?? [];
    if (open[0]) this.fail(`request ${open[0].id} never ends`);
    for (const [id, { action, params, verdict }] of this.requests) {
      const collection = this.world.cloud.state.collections.get(params.name ?? '');
      // A new Overseer runs a CREATE again, and then the first run's collection cannot be told from anyone else's.
      const isExcused = /already exists|not known how|not removed/.test(verdict?.message ?? '');
      if (
        action === 'CREATE' &&
        verdict?.ok === false &&
        collection &&
        !isExcused &&
        !this.world.madeByOthers.has(collection)
      )
        this.fail(`rule 7: request ${id} failed, and left ${collection.name}`);
    }
  }
}
