import { firstLines } from '../lib/words.ts';

const MOST_NAMED = 10;

/** Lines for a message, cut short. */
export function inLines(lines: readonly string[]): string {
  return firstLines([...new Set(lines)], MOST_NAMED).join('\n');
}
