import type { Unsubscribe } from '../ports/runtime.ts';
import type { Connection, Reader } from './connection.ts';
import { WatchedZnodes, type Dependent } from './watched-znodes.ts';

const RETRY_MS = 1000;

export interface Follower<Value> {
  /** Run again whenever something it read through `reader` changes, and never twice at once. */
  read(reader: Reader): Promise<Value>;
  /** `consistent` is false when one znode changed while another was being read; a further report then follows. */
  onValue(value: Value, consistent: boolean): void;
  /** The read is tried again shortly. Not called for the end of the connection. */
  onFailure(error: unknown): void;
}

const watchedBy = new WeakMap<Connection, WatchedZnodes>();

/** Keeps a value that is derived from znodes up to date, for as long as the connection lasts. */
export function follow<Value>(connection: Connection, follower: Follower<Value>): Unsubscribe {
  const watched = watchedBy.get(connection) ?? new WatchedZnodes(connection);
  watchedBy.set(connection, watched);
  let [stopped, reading, changed] = [false, false, false];
  let retry: NodeJS.Timeout | undefined;
  const dependent: Dependent = { onChange, memberships: new Set() };
  const reader = watched.readerFor(dependent);
  const isWanted = () => !stopped && connection.isOpen();

  function onChange(): void {
    changed = true;
    if (!reading) void readUntilSettled();
  }

  async function readUntilSettled(): Promise<void> {
    reading = true;
    clearTimeout(retry);
    while (changed && isWanted()) {
      changed = false;
      try {
        const value = await follower.read(reader);
        if (isWanted()) follower.onValue(value, !changed);
      } catch (error) {
        if (!isWanted()) break;
        follower.onFailure(error);
        if (!changed) retry = setTimeout(onChange, RETRY_MS).unref();
      }
    }
    reading = false;
    if (stopped) stop();
  }

  function stop(): void {
    stopped = true;
    clearTimeout(retry);
    for (const dependents of dependent.memberships) dependents.delete(dependent);
    dependent.memberships.clear();
  }

  onChange();
  return stop;
}
