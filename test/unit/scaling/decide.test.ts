import { expect, test } from 'vitest';
import { decide } from '../../../src/scaling/decide.ts';
import { EMPTY_FLEET, type Fleet } from '../../../src/scaling/record.ts';
import { providerLimits } from '../../../src/settings/node-provider.ts';
import { buildCluster } from '../../support/clusters.ts';

/** Two nodes, one in each zone, where east should have three and west two. */
function wishWith(startingIn: readonly string[], size = 2 + startingIn.length, maxNodes = 9) {
  const starting = startingIn.map((zone) => ({ order: 'o', since: 0, zone, isOverdue: false }));
  const fleet: Fleet = { ...EMPTY_FLEET, starting };
  const zones = Object.entries({ east: 3, west: 2 }).map(([zone, desiredNodes]) => ({
    zone,
    desiredNodes,
    presentNodes: 1,
  }));
  return decide({
    ...{ fleet, size, returning: 0, stopOrder: undefined },
    cluster: buildCluster({ nodes: ['a', 'b'] }),
    demand: { desiredNodes: 5, neededNodes: 5, reason: '', zones, removable: [] },
    limits: providerLimits.parse({ minNodes: 1, maxNodes }),
  }).wish;
}

test('each zone gets an order of its own, for what it lacks', () => {
  expect(wishWith([])).toMatchObject({ zone: 'east', count: 2 });
  expect(wishWith(['east', 'east'])).toMatchObject({ zone: 'west', count: 1 });
  expect(wishWith(['east', 'east', 'west'])).toBeUndefined();
});

test('a count that lags behind the last order makes no room under the maximum', () => {
  expect(wishWith(['east', 'east'], 2, 4)).toBeUndefined();
});
