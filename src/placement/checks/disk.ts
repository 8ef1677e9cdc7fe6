import { BYTES_PER_GB } from '../../cluster/readings.ts';
import { byId, NONE } from '../ledger/ids.ts';
import type { Ledger } from '../ledger/ledger.ts';
import type { DiskFloor } from '../model.ts';
import type { Objection } from '../objection.ts';
import { penalty, type Check } from './check.ts';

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
    const neededBytes = floor.floorBytes + floor.copies * ledger.inventory.bytesOf(shard);
    // An unknown disk is NaN, which fails the comparison.
    const lackingBytes = neededBytes - ledger.leastFreeBytes(to);
    return neededBytes > 0 && lackingBytes >= 0 ? penalty(floor, lackingBytes / BYTES_PER_GB) : 0;
  }
}
