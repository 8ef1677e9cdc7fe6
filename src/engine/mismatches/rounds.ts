import { z } from 'zod';
import type { Store } from '../../ports/store.ts';
import { recordFormat } from '../../store/records.ts';
import { SharedRecord, type RecordKind } from '../../store/shared-record.ts';
import { roundSchema, type Round } from '../../triggers/replica-mismatch/findings.ts';

/** The leader writes it. Every instance watches it, to report what was found. */
export const ROUNDS: RecordKind<{ rounds: Round[] }> = {
  path: ['comparisons'],
  label: 'The record of compared replicas (/autoscaler/comparisons)',
  format: recordFormat(1, z.object({ rounds: z.array(roundSchema) })),
  empty: { rounds: [] },
};

export type RoundsRecord = SharedRecord<{ rounds: Round[] }>;

export function roundsRecord(store: Store): RoundsRecord {
  return new SharedRecord(store, ROUNDS);
}

export function roundsIn(record: RoundsRecord): readonly Round[] {
  const current = record.current();
  return current.ready ? current.value.rounds : [];
}
