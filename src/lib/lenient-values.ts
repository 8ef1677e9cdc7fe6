import { z } from 'zod';

// Solr reads its values loosely, and operators' files rely on it. These schemas read them the same way.

/** One of `words`, in any case. */
export function anyCase<const Words extends readonly [string, ...string[]]>(words: Words) {
  const byLowerCase = new Map(words.map((word) => [word.toLowerCase(), word]));
  const canonical = (value: unknown) =>
    typeof value !== 'string' || words.includes(value) ? value : (byLowerCase.get(value.trim().toLowerCase()) ?? value);
  return z.preprocess(canonical, z.enum(words));
}

/** A number, or a string that spells one. */
export function numeric<Schema extends z.ZodType<number>>(schema: Schema) {
  const spelled = (value: unknown) =>
    typeof value === 'string' && /^\s*-?\d+(\.\d+)?([eE][-+]?\d+)?\s*$/.test(value) ? Number(value) : value;
  return z.preprocess(spelled, schema);
}

/** A boolean, or `"true"` or `"false"` in any case. */
export const flag = z.preprocess(
  (value) => (typeof value === 'string' && /^(true|false)$/i.test(value) ? value.toLowerCase() === 'true' : value),
  z.boolean(),
);

export function splitNames(text: string): string[] {
  return text
    .split(',')
    .map((name) => name.trim())
    .filter((name) => name !== '');
}

/** A parameter that may be given any number of times. */
export const repeated = z
  .union([z.string(), z.array(z.string())])
  .default([])
  .transform((values) => [values].flat());

/** Names, as an array or separated by commas. */
export function nameList(error: string) {
  return z.union([z.string().transform(splitNames), z.array(z.string())], { error }).default([]);
}
