import { z } from 'zod';
import type { Store } from '../../ports/store.ts';
import { recordFormat, UnreadableRecord, whyUnreadable } from '../../store/records.ts';
import type { TriggerType } from '../../triggers/trigger.ts';

export const TRIGGER_FOLDER = 'triggers';

const attempt = z.object({
  eventId: z.string(),
  subjects: z.array(z.string()),
  failures: z.number(),
  retryAt: z.number().optional(),
  reasons: z.array(z.string()),
});
/** How dealing with a trigger's due event has gone so far. */
export type Attempt = z.infer<typeof attempt>;

const saved = z.object({ event: z.string(), state: z.unknown().optional(), attempt: attempt.optional() });
export const savedFormat = recordFormat(1, saved);

/** Undefined for the state of a trigger that was of none of `types`. Throws `UnreadableRecord`. */
export function decodeSaved(
  text: string,
  name: string,
  types: readonly TriggerType[],
): z.infer<typeof saved> | undefined {
  const label = `The saved state of trigger ${name}`;
  const record = savedFormat.decode(text, label);
  const type = types.find(({ event }) => event === record.event);
  if (!type) return undefined;
  // A trigger whose every check has thrown is saved without a state.
  const state = type.state.optional().safeParse(record.state);
  if (!state.success) throw new UnreadableRecord(`${label} is corrupt. It was left untouched: restore or delete it.`);
  return { ...record, state: state.data };
}

export async function whySavedIsUnreadable(
  store: Store,
  name: string,
  types: readonly TriggerType[],
): Promise<string | undefined> {
  const stored = await store.read([TRIGGER_FOLDER, name]);
  return stored && whyUnreadable(() => decodeSaved(stored.text, name, types));
}
