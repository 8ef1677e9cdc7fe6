import { describe, expect, it } from 'vitest';
import { FIXED, ReplicasByNode } from '../../../src/placement/search/replicas-by-node.ts';

describe('ReplicasByNode', () => {
  it('keeps each node its own entries when nodes outgrow their room', () => {
    const held = new ReplicasByNode(Int32Array.of(2, 0, 1));
    const ids = [...Array(90).keys()];
    for (const id of ids) held.add(id % 3, id, id + 100, id + 200, id + 300);
    for (const node of [0, 1, 2]) {
      const own = ids.filter((id) => id % 3 === node);
      const lists = [held.replicas, held.collections, held.efforts, held.bytes];
      expect(lists.map((list) => [...list.subarray(held.startOf(node), held.endOf(node))])).toEqual(
        [0, 100, 200, 300].map((offset) => own.map((id) => id + offset)),
      );
    }
  });

  it('takes the least effort and size from the replicas that are left and may move', () => {
    const held = new ReplicasByNode(Int32Array.of(3));
    held.add(0, 7, 0, 2, 20);
    held.add(0, 8, 0, FIXED, 10);
    held.add(0, 9, 0, 4, 40);
    const least = () => [held.leastEffortOn(0), held.leastBytesOn(0)];
    expect(least()).toEqual([2, 20]);
    held.remove(0, 7);
    expect(least()).toEqual([4, 40]);
    held.remove(0, 9);
    expect(least()).toEqual([FIXED, Infinity]);
  });
});
