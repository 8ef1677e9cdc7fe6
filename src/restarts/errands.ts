import { shardLabel, type Cluster, type Instant } from '../cluster/cluster.ts';
import type { Batch } from '../engine/execution/batch.ts';
import type { Executor } from '../engine/execution/executor.ts';
import { describeOperation } from '../operations/kinds.ts';
import { isPlanned, type Operation } from '../operations/operation.ts';

/** The `trigger` of the gate's operations. */
export const RESTART_ORIGIN = '.restart';
const RETRY_AFTER_MS = 30_000;

/** The operations that the gate has handed to the executor, by what they are for: one restart, or the tidying up. */
export class Errands {
  private readonly batches = new Map<string, Batch>();
  private readonly failures = new Map<string, { words: readonly string[]; retryAt: Instant }>();
  private readonly calledOff = new Set<string>();

  constructor(
    private readonly executor: Executor,
    private readonly now: () => Instant,
  ) {}

  submit(id: string, operations: readonly Operation[], cluster: Cluster): void {
    const batch = this.executor.submit({ trigger: RESTART_ORIGIN, eventId: id, urgency: 'drain' }, operations, cluster);
    this.batches.set(id, batch);
    void batch.results.then((results) => {
      if (this.batches.get(id) !== batch) return;
      this.batches.delete(id);
      const failed = results.filter(({ outcome }) => outcome !== 'succeeded' && outcome !== 'needless');
      if (failed.length > 0)
        this.noteFailure(
          id,
          failed.map(({ operation, message }) => `Could not ${describeOperation(operation)}: ${message}`),
        );
    });
  }

  /** What is being done for `id`, in words, an earlier leader's operations included. Empty when nothing is. */
  underWay(id: string): string[] {
    const runs = this.executor.runs().filter(({ origin }) => origin.eventId === id);
    const words = runs.map(({ entry, news }) => `${shardLabel(entry.operation)}: ${news}`);
    const queued = this.executor.whyQueued(id);
    return words.length === 0 && this.batches.has(id)
      ? [queued ? `Its next step is ${queued}` : 'Its last step is ending']
      : words;
  }

  /** Nothing is tried for `id` for a while. */
  noteFailure(id: string, words: readonly string[]): void {
    this.failures.set(id, { words, retryAt: this.now() + RETRY_AFTER_MS });
  }

  recentFailure(id: string): readonly string[] | undefined {
    const failure = this.failures.get(id);
    return failure && this.now() < failure.retryAt ? failure.words : undefined;
  }

  /** Stops what was for any other id than these. */
  keepOnly(ids: ReadonlySet<string>): void {
    const running = this.executor.runs().filter(({ origin }) => origin.trigger === RESTART_ORIGIN);
    const busy = new Set([...this.batches.keys(), ...running.map(({ origin }) => origin.eventId)]);
    for (const id of this.calledOff) if (!busy.has(id) && this.calledOff.delete(id)) this.executor.forget(id);
    for (const id of busy) {
      if (ids.has(id) || this.calledOff.has(id)) continue;
      this.calledOff.add(id);
      this.executor.callOff(id, 'the restart no longer needs it');
    }
    for (const id of this.failures.keys()) if (!ids.has(id)) this.failures.delete(id);
  }

  /** By shard label and by target node: the operations that a restart has to wait for, in words. The gate's own end soon, unless they are on hold. */
  obstacles({ withOwn }: { withOwn: boolean }): { byShard: Map<string, string>; byNode: Map<string, string[]> } {
    const [byShard, byNode] = [new Map<string, string>(), new Map<string, string[]>()];
    for (const { origin, entry, held, note } of this.executor.runs()) {
      const { operation } = entry;
      const words = `An operation needs it, to ${describeOperation(operation)}: ${note}`;
      if (isPlanned(operation) && (withOwn || held || origin.trigger !== RESTART_ORIGIN))
        byShard.set(shardLabel(operation), words);
      const targets = isPlanned(operation)
        ? 'targetNode' in operation
          ? [operation.targetNode]
          : []
        : operation.nodes;
      for (const node of targets ?? []) byNode.set(node, [words]);
    }
    return { byShard, byNode };
  }
}
