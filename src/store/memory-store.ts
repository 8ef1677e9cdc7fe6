import type { Unsubscribe } from '../ports/runtime.ts';
import type { RecordPath, Store, StoredText } from '../ports/store.ts';

const ZOOKEEPER_LIMIT_BYTES = 1_000_000;

type Watcher = (record: StoredText | undefined) => void;

/** A `Store` in memory. Watchers hear of a change before the write that made it resolves. */
export class MemoryStore implements Store {
  readonly #records = new Map<string, StoredText>();
  readonly #watchers = new Set<{ key: string; onChange: Watcher }>();

  read(path: RecordPath): Promise<StoredText | undefined> {
    return Promise.resolve(this.#records.get(keyOf(path)));
  }

  list(folder: RecordPath): Promise<string[]> {
    const paths = [...this.#records.keys()].map((key) => JSON.parse(key) as string[]);
    const inside = paths.filter((path) => folder.every((segment, index) => path[index] === segment));
    return Promise.resolve([...new Set(inside.flatMap((path) => path.slice(folder.length, folder.length + 1)))]);
  }

  compareAndSet(path: RecordPath, text: string, version: number | undefined): Promise<boolean> {
    return new Promise((resolve) => {
      const isCurrent = this.#records.get(keyOf(path))?.version === version;
      if (isCurrent) this.put(path, text);
      resolve(isCurrent);
    });
  }

  watch(path: RecordPath, onChange: Watcher): Unsubscribe {
    const watcher = { key: keyOf(path), onChange };
    this.#watchers.add(watcher);
    onChange(this.#records.get(watcher.key));
    return () => void this.#watchers.delete(watcher);
  }

  /** Writes whatever the version, as another process would. */
  put(path: RecordPath, text: string): void {
    const key = keyOf(path);
    if (Buffer.byteLength(text) > ZOOKEEPER_LIMIT_BYTES)
      throw new Error(`${path.join('/')} is too large for ZooKeeper.`);
    this.#records.set(key, { text, version: (this.#records.get(key)?.version ?? -1) + 1 });
    this.#notify(key);
  }

  remove(path: RecordPath): void {
    if (this.#records.delete(keyOf(path))) this.#notify(keyOf(path));
  }

  #notify(key: string): void {
    for (const watcher of this.#watchers) if (watcher.key === key) watcher.onChange(this.#records.get(key));
  }
}

function keyOf(path: RecordPath): string {
  return JSON.stringify(path);
}
