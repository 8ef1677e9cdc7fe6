import { setImmediate, setTimeout } from 'node:timers/promises';
import type { Clock } from '../../ports/runtime.ts';

export const systemClock: Clock = {
  now: () => Date.now(),
  sleep: (ms, signal) => (ms === 0 ? setImmediate() : setTimeout(ms, undefined, { signal }).catch(() => undefined)),
};
