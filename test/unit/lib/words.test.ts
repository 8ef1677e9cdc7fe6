import { expect, test } from 'vitest';
import { tryingAgain } from '../../../src/lib/words.ts';

test.each(['No answer', 'No answer.'])('a retry after "%s" is a sentence of its own', (cause) => {
  expect(tryingAgain(cause)).toBe('No answer. Trying again');
});
