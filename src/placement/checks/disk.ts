import { BYTES_PER_GB } from '../../cluster/readings.ts';
import { byId, NONE } from '../ledger/ids.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { DiskFloor } from '../model.ts';
import type { Objection } from '../objection.ts';
import { penalty, type Check } from './check.ts';

/** A disk that only just holds the copy is worse than breaking many soft rules. */
const TIGHT_FIT = { strict: false, weight: 1000 };

/** Takes no credit for replicas that are leaving the target: copies run in parallel, and deletes come last. */
export class DiskCheck implements Check {
  readonly verdict: Objection;

  constructor(
    private readonly ledger: Ledger,
    private readonly floor: DiskFloor,
  ) {
    this.verdict = { code: 'disk', rule: floor.written, outlook: 'not now' };
  }

  binds(collection: number): boolean {
    return this.floor.binds?.(byId(this.ledger.inventory.collections, collection)) ?? true;
  }

  cost(shard: number, _type: number, _from: number, to: number): number {
    if (to === NONE) return 0;
    const { ledger, floor } = this;
    const [bytes, freeBytes] = [ledger.inventory.bytesOf(shard), ledger.leastFreeBytes(to)];
    const neededBytes = floor.floorBytes + floor.copies * bytes;
    // An unknown disk is NaN, which fails the comparisons.
    if (neededBytes > 0 && neededBytes >= freeBytes) return penalty(floor, (neededBytes - freeBytes) / BYTES_PER_GB);
    const preferredBytes = (floor.preferredCopies ?? 0) * bytes;
    return preferredBytes > 0 && preferredBytes >= freeBytes
      ? penalty(TIGHT_FIT, (preferredBytes - freeBytes) / BYTES_PER_GB)
      : 0;
  }
}
