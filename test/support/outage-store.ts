import type { Unsubscribe } from '../../src/ports/runtime.ts';
import type { RecordPath, StoredText } from '../../src/ports/store.ts';
import { MemoryStore } from '../../src/store/memory-store.ts';

const notConnected = () => Promise.reject(new Error('not connected'));

/** While unreachable, calls reject and watchers hear nothing. They catch up afterwards. */
export class OutageStore extends MemoryStore {
  #reachable = true;
  readonly #deliveries = new Set<() => void>();

  setReachable(reachable: boolean): void {
    this.#reachable = reachable;
    for (const deliver of [...this.#deliveries]) deliver();
  }

  override read(path: RecordPath): Promise<StoredText | undefined> {
    return this.#reachable ? super.read(path) : notConnected();
  }

  override list(folder: RecordPath): Promise<string[]> {
    return this.#reachable ? super.list(folder) : notConnected();
  }

  override compareAndSet(path: RecordPath, text: string, version: number | undefined): Promise<boolean> {
    return this.#reachable ? super.compareAndSet(path, text, version) : notConnected();
  }

  override watch(path: RecordPath, onChange: (record: StoredText | undefined) => void): Unsubscribe {
    let latest: StoredText | undefined;
    const deliver = () => this.#reachable && onChange(latest);
    this.#deliveries.add(deliver);
    const unwatch = super.watch(path, (record) => {
      latest = record;
      deliver();
    });
    return () => {
      this.#deliveries.delete(deliver);
      unwatch();
    };
  }
}
