import type { Log } from '../ports/runtime.ts';

/** Hands over each message above the debug level, without its fields. */
export function plainLog(write: (message: string) => void): Log {
  const method = (_fields: object, message: string) => write(message);
  const log: Log = { debug() {}, info: method, warn: method, error: method, child: () => log };
  return log;
}
