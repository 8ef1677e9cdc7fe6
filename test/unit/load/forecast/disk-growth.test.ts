import { expect, test } from 'vitest';
import { BYTES_PER_GB } from '../../../../src/cluster/readings.ts';
import {
  diskForecasts,
  grownBetween,
  sampleDisks,
  type DiskGrowth,
} from '../../../../src/load/forecast/disk-growth.ts';
import { buildCluster } from '../../../support/clusters.ts';

const HOUR_MS = 3_600_000;

/** `a` loses a gigabyte an hour. `b` is steady, but for a replica of 30 GB that arrives in the fourth hour. */
function clusterAt(hour: number) {
  const nodes = [
    { name: 'b', freeGB: hour < 4 ? 90 : 60, totalGB: 100 },
    { name: 'a', freeGB: 60 - hour, totalGB: 100 },
  ];
  return buildCluster({ nodes, collections: { books: { shards: { shard1: hour < 4 ? ['a*'] : ['a*', 'b'] } } } });
}

function forecastAfter(hours: number) {
  const sample = (hour: number) => sampleDisks(clusterAt(hour), hour * HOUR_MS);
  let growth: DiskGrowth[] = [{ node: 'gone', bytes: 1, ms: 9 * HOUR_MS }];
  for (let hour = 0; hour < hours; hour++) growth = grownBetween(growth, [sample(hour), sample(hour + 1)], ['b', 'a']);
  return diskForecasts(growth, clusterAt(hours), hours * HOUR_MS);
}

test('a disk is full when its growth says, and a copy is no growth', () => {
  expect(forecastAfter(5)).toEqual([]);
  const [a, b, ...others] = forecastAfter(12);
  expect(Number(a?.fullAt) / HOUR_MS).toBeCloseTo(60);
  expect(Number(a?.bytesPerDay) / BYTES_PER_GB).toBeCloseTo(24);
  expect([a?.node, b, others]).toMatchObject(['a', { node: 'b', bytesPerDay: 0, fullAt: null }, []]);
});
