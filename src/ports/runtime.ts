import type { Instant } from '../cluster/cluster.ts';

export type Unsubscribe = () => void;

export interface Clock {
  now(): Instant;
  /** Resolves after `ms`, or as soon as `signal` aborts. `sleep(0)` lets pending I/O run. Never rejects. */
  sleep(ms: number, signal?: AbortSignal): Promise<void>;
}

type LogMethod = (fields: object, message: string) => void;

/** The part of pino that the engine uses. */
export interface Log {
  debug: LogMethod;
  info: LogMethod;
  warn: LogMethod;
  error: LogMethod;
  child(fields: Record<string, unknown>): Log;
}
