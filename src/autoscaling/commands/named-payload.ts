import { InvalidInput } from '../../lib/errors.ts';
import type { Json, JsonObject } from '../../lib/json.ts';
import { requireObject, requireText } from '../fields.ts';

/** A field that is `null` counts as left out. */
export function namedPayload(payload: Json): { name: string; fields: JsonObject } {
  const object = requireObject(payload);
  const fields = Object.entries(object).filter(([key, value]) => key !== 'name' && value !== null);
  return { name: requireText(object, 'name'), fields: Object.fromEntries(fields) };
}

export function checkNewName(name: string, maxLength: number): void {
  if (name.length > maxLength) throw new InvalidInput(`'name' may have at most ${maxLength} characters`);
  if (/[\p{Cc}\p{Cs}]/u.test(name))
    throw new InvalidInput("'name' cannot hold control characters or half a surrogate pair");
}
