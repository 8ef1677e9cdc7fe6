import type { Log } from '../../src/ports/runtime.ts';

/** A log that keeps what is said above debug level. */
export function keptLog(): Log & { lines: string[] } {
  const lines: string[] = [];
  const keep = (level: string) => (_fields: object, message: string) => void lines.push(`${level} ${message}`);
  const log = { lines, debug() {}, info: keep('info'), warn: keep('warn'), error: keep('error'), child: () => log };
  return log;
}
