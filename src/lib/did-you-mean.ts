import { distance } from 'fastest-levenshtein';

/** Longer text is no misspelling of anything, and comparing it would take quadratic time. */
const LONGEST_WORD = 200;

/** ` Did you mean 'x'?` for the candidate nearest to a misspelt word, or nothing when none is near. */
export function didYouMean(word: string, candidates: Iterable<string>): string {
  if (word.length > LONGEST_WORD) return '';
  let nearest: string | undefined;
  let least = Math.max(2, Math.floor(word.length / 3)) + 1;
  for (const candidate of candidates) {
    const edits = distance(word.toLowerCase(), candidate.toLowerCase());
    if (edits < least) [nearest, least] = [candidate, edits];
  }
  return nearest === undefined ? '' : ` Did you mean '${nearest}'?`;
}
