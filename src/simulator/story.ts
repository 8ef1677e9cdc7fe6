import type { Instant } from '../cluster/cluster.ts';
import type { Notification } from '../listeners/listener.ts';
import { describeOperation } from '../operations/kinds.ts';
import type { Operation, OperationResult, Outcome } from '../operations/operation.ts';

/** `second` counts from the start. */
export type StoryEntry = { readonly second: number; readonly text: string } & (
  | { readonly kind: 'happening' }
  | { readonly kind: 'event' | 'obstacle'; readonly trigger: string }
  | { readonly kind: 'operation'; readonly operation: Operation; readonly outcome: Outcome }
);

/** What happened and what the daemon did about it, without its idle events and repeated complaints. */
export class Story {
  private entries: StoryEntry[] = [];
  /** By event id: the entry of an attempt under way. */
  private readonly attempts = new Map<string, StoryEntry>();
  /** By trigger. */
  private readonly lastObstacles = new Map<string, string>();

  constructor(private readonly second: () => Instant) {}

  told(): readonly StoryEntry[] {
    return this.entries;
  }

  happened(text: string): void {
    this.entries.push({ second: this.second(), kind: 'happening', text });
  }

  operationEnded({ operation, outcome, message }: OperationResult): void {
    const what = describeOperation(operation);
    const text = outcome === 'succeeded' ? `Done: ${what}. Reason: ${operation.reason}` : `Did not ${what}: ${message}`;
    this.entries.push({ second: this.second(), kind: 'operation', text, outcome, operation });
  }

  record({ stage, event, context, error }: Notification): void {
    const [second, trigger] = [this.second(), event.source];
    if (stage === 'STARTED') {
      const entry = { second, kind: 'event', trigger, text: `Trigger ${trigger} fired: ${event.summary}` } as const;
      this.attempts.set(event.id, entry);
      this.entries.push(entry);
    }
    if (stage !== 'SUCCEEDED' && stage !== 'FAILED' && stage !== 'ABORTED') return;
    const isNews = error !== undefined && error !== this.lastObstacles.get(trigger);
    if (isNews)
      this.entries.push({ second, kind: 'obstacle', trigger, text: `Trigger ${trigger} left work undone: ${error}` });
    if (stage !== 'ABORTED') this.lastObstacles.set(trigger, error ?? '');
    const index = this.entries.lastIndexOf(this.attempts.get(event.id) as StoryEntry);
    if (index >= 0 && !isNews && context?.operations.length === 0) this.entries.splice(index, 1);
    this.attempts.delete(event.id);
  }
}
