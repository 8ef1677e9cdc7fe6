const ANY_RUN = Symbol('*');
const ANY_ONE = Symbol('?');

/** A test for `*` and `?`, where a backslash makes the next character literal. It never backtracks past a `*`. */
export function wildcard(written: string): (text: string) => boolean {
  const pattern = (written.match(/\\.|./gsu) ?? []).map((part) =>
    part === '*' ? ANY_RUN : part === '?' ? ANY_ONE : unescaped(part),
  );
  return (text) => {
    const characters = [...text];
    let [at, next, lastRun, runEnd] = [0, 0, -1, 0];
    while (at < characters.length) {
      if (pattern[next] === ANY_RUN) [lastRun, runEnd] = [next++, at];
      else if (pattern[next] === ANY_ONE || pattern[next] === characters[at]) [at, next] = [at + 1, next + 1];
      else if (lastRun >= 0) [at, next] = [++runEnd, lastRun + 1];
      else return false;
    }
    return pattern.slice(next).every((part) => part === ANY_RUN);
  };
}

export function hasWildcard(written: string): boolean {
  return /[*?]/.test(written.replace(/\\./gs, ''));
}

export function unescaped(written: string): string {
  return written.replace(/\\(.)/gs, '$1');
}
