import { z } from 'zod';
import { isOfFirstRelease } from '../../operations/operation.ts';
import { operationActivity, planActivity, requestActivity, triggerActivity } from '../../responses/activity.ts';
import { fitsRecord, recordFormat } from '../../store/records.ts';

const activity = z.object({
  requests: z.array(requestActivity).optional(),
  plans: z.array(planActivity).default([]),
  triggers: z.array(triggerActivity),
  operations: z.array(operationActivity),
  queuedOperations: z.number(),
  /** Records of the leader's own that it cannot read. */
  unreadableRecords: z.array(z.string()),
});
/** What the leader is doing. It is stored whenever it changes, so that every instance can report it. */
export type Activity = z.infer<typeof activity>;

export const IDLE: Activity = { plans: [], triggers: [], operations: [], queuedOperations: 0, unreadableRecords: [] };
export const ACTIVITY_PATH = ['activity'];
// A reader of format 1 would take a later kind of operation for corruption.
export const activityFormat = recordFormat(2, activity, ({ plans, operations }) => {
  const all = [...plans.flatMap((plan) => plan.operations), ...operations.map(({ operation }) => operation)];
  return all.every(isOfFirstRelease) ? 1 : 2;
});

/** Cuts every list short, as far as it takes to fit a record. Operations that are held come first then. */
export function encodeActivity(whole: Activity): string {
  let text = activityFormat.encode(whole);
  const operations = whole.operations.toSorted((a, b) => Number(b.held) - Number(a.held));
  for (let most = 1024; !fitsRecord(text); most = Math.floor(most / 4)) {
    const cut = (key: string, value: unknown) =>
      Array.isArray(value) && key !== 'difference' ? value.slice(0, most) : value;
    text = JSON.stringify(JSON.parse(activityFormat.encode({ ...whole, operations })), cut);
  }
  return text;
}
