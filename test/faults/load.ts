import type { Json } from '../../src/lib/json.ts';
import { Random } from '../../src/simulator/random.ts';
import type { World } from './world.ts';

const SHIFT_EVERY_MS = 150_000;

/**
 * In a quarter of the runs, gives the collections a load that shifts while `isStormy` and then ends, and returns a load
 * trigger. The run converges only once every replica that it added has gone again.
 */
export function sometimesLoad({ cloud, clock }: World, seed: number, isStormy: () => boolean): Json[] {
  const random = new Random(seed + 1_000_003);
  if (!random.chance(0.25)) return [];
  const shift = () => {
    for (const collection of cloud.state.collections.values()) {
      collection.queryCostMs = isStormy() ? random.between(0, 100) : 0;
      collection.indexCostMs = isStormy() ? random.between(0, 10) : 0;
      collection.documentsPerSecond = 100;
    }
  };
  cloud.cpu.start();
  shift();
  clock.every(SHIFT_EVERY_MS, shift);
  return [{ name: 'cpu', event: 'load', waitFor: `${random.between(5, 40)}s`, removeAfterSeconds: 30 }];
}
