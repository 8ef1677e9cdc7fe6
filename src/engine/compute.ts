import type { Work } from '../placement/work.ts';
import type { Clock } from '../ports/runtime.ts';

/** Planning keeps the event loop for this long, and then until its next pause. A request needs several turns. */
const SLICE_MS = 4;

/** Runs work to its end in slices, letting pending I/O run between them. Rejects once `signal` aborts. */
export async function compute<T>(work: Work<T>, clock: Clock, signal: AbortSignal): Promise<T> {
  let [sliceStart, hasPaused] = [clock.now(), false];
  for (;;) {
    const step = work.next();
    const isSliceOver = Math.abs(clock.now() - sliceStart) >= SLICE_MS;
    if (isSliceOver || (step.done && hasPaused)) {
      // Also at the end of long work, since taking its result in is long too.
      await clock.sleep(0);
      signal.throwIfAborted();
      [sliceStart, hasPaused] = [clock.now(), true];
    }
    if (step.done) return step.value;
  }
}
