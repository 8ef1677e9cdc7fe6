import { InvalidInput } from '../lib/errors.ts';
import { isJsonArray, isJsonObject, type Json, type JsonObject } from '../lib/json.ts';
import { ruleSections, type ConfigDocument } from './document.ts';

/** How many of each a configuration may hold. */
export const MOST = { triggers: 500, listeners: 1000, policies: 1000, rules: 5000, properties: 1000 } as const;

export const MAX_NAME_LENGTH = 200;
/** Longer than a trigger's, which an automatic listener's name extends. */
export const MAX_LISTENER_NAME_LENGTH = 250;

export type Counts = Partial<Record<keyof typeof MOST, number>>;

export function countEntries(document: ConfigDocument): Counts {
  return {
    triggers: document.triggers.size,
    listeners: [...document.listeners.values()].filter((listener) => listener !== null).length,
    properties: document.properties.size,
    ...countRules(ruleSections(document)),
  };
}

export function countRules(sections: JsonObject): Counts {
  const policies = isJsonObject(sections.policies) ? Object.values(sections.policies) : [];
  const lengthOf = (list: Json | undefined) => (isJsonArray(list) ? list.length : 0);
  const rules = [sections['cluster-policy'], ...policies].reduce((sum: number, list) => sum + lengthOf(list), 0);
  return { policies: policies.length, rules };
}

/** Only growth is refused, so that a configuration that is over a limit can still be mended. */
export function checkCounts(after: Counts, before: Counts = {}): void {
  for (const things of Object.keys(MOST) as (keyof Counts)[]) {
    const count = after[things] ?? 0;
    if (count > Math.max(MOST[things], before[things] ?? 0))
      throw new InvalidInput(`A configuration may hold ${MOST[things]} ${things}, and this one would have ${count}.`);
  }
}
