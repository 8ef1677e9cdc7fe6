/**
 * Runs pieces of work one at a time, in the order they came. Work that fails does not stop the next.
 * With a key, such as a collection's name, work waits only for earlier work that has the same key.
 */
export class Lock {
  /** Holds a key only while work with that key runs or waits. */
  readonly #last = new Map<string, Promise<unknown>>();

  run<Value>(work: () => Promise<Value>, key = ''): Promise<Value> {
    const result = (this.#last.get(key) ?? Promise.resolve()).then(work);
    const release = () => this.#last.get(key) === settled && this.#last.delete(key);
    const settled: Promise<unknown> = result.then(release, release);
    this.#last.set(key, settled);
    return result;
  }
}
