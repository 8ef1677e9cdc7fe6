import { z } from 'zod';
import type { Store } from '../../ports/store.ts';
import { brakeRelease, decision, pause, trust } from '../../responses/orders.ts';
import { recordFormat } from '../../store/records.ts';
import { SharedRecord } from '../../store/shared-record.ts';

const MOST_DECISIONS = 200;

export type Decision = z.infer<typeof decision>;

const control = z.object({
  paused: pause.optional(),
  /** The brake stays off for as long as no other nodes than these are lost. */
  brakeRelease: brakeRelease.optional(),
  /** Noted by the leader, so that the next one knows since when `waitFor` counts. */
  brake: z.object({ engaged: z.boolean(), since: z.number() }).optional(),
  /** By operation, oldest first: which of two differing replicas is right. */
  trusted: z.array(trust).optional(),
  /** Oldest first. */
  decisions: z.array(decision),
});
/** What operators have ordered. */
export type Control = z.infer<typeof control>;
export type ControlRecord = SharedRecord<Control>;

export function controlRecord(store: Store): ControlRecord {
  return new SharedRecord<Control>(store, {
    path: ['control'],
    label: 'The record of pauses and approvals (/autoscaler/control)',
    format: recordFormat(1, control),
    empty: { decisions: [] },
  });
}

export function withDecision(before: Control, added: Decision): Control {
  const others = before.decisions.filter(({ plan }) => plan !== added.plan);
  return { ...before, decisions: [...others, added].slice(-MOST_DECISIONS) };
}

export function withTrust(before: Control, added: NonNullable<Control['trusted']>[number]): Control {
  const others = before.trusted?.filter(({ operation }) => operation !== added.operation) ?? [];
  return { ...before, trusted: [...others, added].slice(-MOST_DECISIONS) };
}

/** Why nothing may be changed. A record that cannot be read may hold a pause, and so counts as one. */
export function whyPaused(record: ControlRecord): string | undefined {
  const current = record.current();
  if (!current.ready) return 'it is not known whether an operator has paused everything';
  return current.value.paused && `${current.value.paused.by} has paused everything`;
}
