import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { afterChanges } from '../../../src/cluster/after-changes.ts';
import type { Cluster } from '../../../src/cluster/cluster.ts';
import { finish, planAll } from '../../../src/placement/planner.ts';
import { planRequest } from '../../../src/placement/planning-input.ts';
import { findViolations } from '../../../src/placement/policy/violations.ts';
import { parseRules } from '../../../src/placement/rules.ts';
import { buildCluster } from '../../support/clusters.ts';

const rulesOf = (rule: object) => parseRules({ 'cluster-policy': [rule] }).rules;
const plan = (cluster: Cluster, rule: object) =>
  finish(planAll(planRequest({ cluster, rules: rulesOf(rule), inFlight: [] })));
const freeGB = ({ readings }: Cluster) =>
  [...readings.values()].map(({ freeDiskBytes = NaN }) => freeDiskBytes / 2 ** 30);

const FLOORS = [
  { replica: 0, freedisk: '<120' },
  { replica: 0, freedisk: '<40%' },
  { replica: 0, shard: '#EACH', freedisk: '<120' },
  { replica: '#ALL', freedisk: '>119' },
  { replica: 0, nodeset: { freedisk: '<120' } },
  { replica: 0, 'metrics:solr.node:CONTAINER.fs.usableSpace': `<${120 * 2 ** 30}` },
];
const OTHER_FORMS = [
  { replica: 0, collection: 'books', freedisk: '<120' },
  { replica: '<2', freedisk: '<120' },
  { replica: '<3', nodeset: { freedisk: '<120' } },
  { replica: '50%', freedisk: '>120' },
  { replica: '>0', freedisk: '>150' },
  { replica: 0, freedisk: '>190' },
];

describe('a rule on free disk', () => {
  const shards = Object.fromEntries([...Array(24).keys()].map((index) => [`s${index}`, [`n${index % 4}*`]]));
  const uneven = buildCluster({
    nodes: [100, 135, 145, 165].map((free, index) => ({ name: `n${index}`, freeGB: free, totalGB: 300 })),
    collections: { books: { shardGB: 10, shards } },
  });

  it.each(FLOORS)('%j takes just enough off the low node, and pushes no other under', (rule) => {
    const { changes, unplaced } = plan(uneven, rule);
    expect([changes.length, unplaced]).toEqual([2, []]);
    expect(Math.min(...freeGB(afterChanges(uneven, changes)))).toBe(120);
  });

  it('says so when no move mends it', () => {
    const { changes, unplaced } = plan(uneven, { replica: 0, freedisk: '<200' });
    expect(changes).toEqual([]);
    expect(unplaced.map(({ message }) => message)).toEqual([expect.stringContaining('books still breaks')]);
  });

  it('takes the nearest miss when it is soft', () => {
    const cluster = buildCluster({
      nodes: [
        { name: 'a', freeGB: 800 },
        { name: 'low', freeGB: 20 },
        { name: 'near', freeGB: 499 },
      ],
      collections: { books: { shardGB: 1, shards: { s1: ['a*', 'dead'] } }, logs: { shards: { s1: ['near*'] } } },
    });
    const rule = { replica: '#ALL', collection: 'books', freedisk: '>500', strict: false };
    expect(plan(cluster, rule).changes[0]).toMatchObject({ sourceNode: 'dead', targetNode: 'near' });
  });

  const collection = fc
    .array(fc.tuple(fc.uniqueArray(fc.nat(4), { minLength: 1, maxLength: 2 }), fc.integer({ min: 1, max: 40 })), {
      minLength: 1,
      maxLength: 6,
    })
    .map((all) => ({
      shards: Object.fromEntries(
        all.map(([nodes, sizeGB], index) => [
          `s${index}`,
          { sizeGB, replicas: nodes.map((node, place) => `n${node}${place ? '' : '*'}`) },
        ]),
      ),
      wantedReplicas: { NRT: 1, TLOG: 0, PULL: 0 },
    }));
  const clusters = fc
    .tuple(fc.array(fc.integer({ min: 70, max: 220 }), { minLength: 5, maxLength: 5 }), collection, collection)
    .map(([disks, books, logs]) =>
      buildCluster({
        nodes: disks.map((free, index) => ({ name: `n${index}`, freeGB: free, totalGB: 300 })),
        collections: { books, logs },
      }),
    );

  it.each([...FLOORS, ...OTHER_FORMS])(
    '%j, replayed on the real numbers, never gets worse, and a second plan is empty',
    (rule) => {
      const miss = (cluster: Cluster) =>
        findViolations(cluster, rulesOf(rule)).reduce((sum, { delta }) => sum + Math.abs(delta), 0);
      const property = fc.property(clusters, (cluster) => {
        const after = afterChanges(cluster, plan(cluster, rule).changes);
        expect(miss(after)).toBeLessThanOrEqual(miss(cluster));
        expect(plan(after, rule).changes).toEqual([]);
      });
      fc.assert(property, { seed: 8983, numRuns: 40 });
    },
  );
});

it('a copy goes to a disk that only just holds it when no other node will do', () => {
  const targetAmong = (...disks: number[]) => {
    const nodes = ['a', ...disks.map((free) => ({ name: `free${free}`, freeGB: free }))];
    const cluster = buildCluster({ nodes, collections: { books: { shardGB: 70, shards: { s1: ['a*', 'dead'] } } } });
    return plan(cluster, { cores: '<9', node: '#ANY' }).changes.map(
      (change) => 'targetNode' in change && change.targetNode,
    );
  };
  expect([targetAmong(75), targetAmong(75, 100), targetAmong(100, 110)]).toEqual([[], ['free100'], ['free110']]);
});
