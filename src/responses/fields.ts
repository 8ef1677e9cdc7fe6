import { z } from 'zod';

// A response schema only describes and checks. It has no defaults or transforms, because readers keep the JSON as it
// came, with whatever a newer daemon has added to it.

export const list = <Item extends z.ZodType>(item: Item) => z.array(item).readonly();
export const texts = list(z.string());
export const instant = z.number().describe('Milliseconds since 1970');

/** One of these words, or one that a later release adds. */
export function openEnum<const Word extends string>(words: readonly [Word, ...Word[]]): z.ZodType<Word> {
  return z.union([z.enum(words), z.string()]) as z.ZodType<Word>;
}
