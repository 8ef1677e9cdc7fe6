import { privateLeadership } from '../engine/dry-run.ts';
import type { Clock, Unsubscribe } from '../ports/runtime.ts';
import type { Election, RecordPath, Store, StoredText } from '../ports/store.ts';
import { MemoryStore } from '../store/memory-store.ts';
import type { VirtualClock } from './virtual-clock.ts';

export const WATCH_LAG_MS = 20;

type Call = <Reply>(serve: () => Reply | Promise<Reply>) => Promise<Reply>;

/** How a daemon reaches the model. The fault runs have a link of their own, which loses calls and sessions. */
export interface Link {
  readonly clock: Clock & Pick<VirtualClock, 'after'>;
  readonly store: Store;
  readonly election: Election;
  readonly askSolr: Call;
  readonly askZooKeeper: Call;
  isConnected(): boolean;
  /** Call the result at each change. `deliver` follows a moment later, once for all the changes until then. */
  follow(deliver: () => void): () => void;
}

/** The only daemon, which always leads. Its calls take no time, and its watches lag as ZooKeeper's do. */
export function directLink(clock: VirtualClock, name: string): Link {
  class LaggingStore extends MemoryStore {
    override watch(path: RecordPath, onChange: (record: StoredText | undefined) => void): Unsubscribe {
      return super.watch(path, (record) => clock.after(WATCH_LAG_MS, () => onChange(record)));
    }
  }
  const call: Call = (serve) => new Promise((resolve) => resolve(serve()));
  return {
    ...privateLeadership(clock, name, new LaggingStore()),
    clock,
    askSolr: call,
    askZooKeeper: call,
    isConnected: () => true,
    follow(deliver) {
      let dueAt = -Infinity;
      return () => {
        if (clock.now() < dueAt) return;
        dueAt = clock.now() + WATCH_LAG_MS;
        clock.after(WATCH_LAG_MS, deliver);
      };
    },
  };
}
