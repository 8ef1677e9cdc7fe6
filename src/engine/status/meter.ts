import type { OperationResult } from '../../operations/operation.ts';
import type { TriggerEvent } from '../../triggers/trigger.ts';

/** What the leader counts, for monitoring. */
export interface Meter {
  eventEnded(event: TriggerEvent, stage: 'SUCCEEDED' | 'FAILED' | 'ABORTED' | 'IGNORED'): void;
  operationEnded(result: OperationResult): void;
  planned(durationMs: number): void;
  ticked(durationMs: number): void;
}
