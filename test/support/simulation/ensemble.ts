import { MemoryStore } from '../../../src/store/memory-store.ts';

export interface Candidate {
  readonly name: string;
  /** The queue has changed. */
  notify(): void;
}

/** ZooKeeper's side: our records, and the queue of instances whose first leads. */
export class Ensemble {
  readonly store = new MemoryStore();
  /** Asked at each read of a record, while it is set. */
  readFails: (() => boolean) | undefined;
  private queue: readonly Candidate[] = [];

  first(): Candidate | undefined {
    return this.queue[0];
  }

  join(candidate: Candidate): void {
    this.replaceQueue([...this.queue, candidate]);
  }

  leave(candidate: Candidate): void {
    if (this.queue.includes(candidate)) this.replaceQueue(this.queue.filter((other) => other !== candidate));
  }

  private replaceQueue(queue: readonly Candidate[]): void {
    this.queue = queue;
    for (const candidate of queue) candidate.notify();
  }
}
