import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { Cluster } from '../../../src/cluster/cluster.ts';
import { lostNodes } from '../../../src/cluster/live-nodes.ts';
import { replicaCounts, replicasOn } from '../../../src/cluster/occupancy.ts';
import { ailingShards } from '../../../src/cluster/shard-health.ts';
import { attributesNeeded, placementWarnings } from '../../../src/placement/compile.ts';
import { parseRules } from '../../../src/placement/rules.ts';
import { hashOfNode } from '../../../src/triggers/load/replica-hashes.ts';
import { searchRateParameters, type SearchRateParameters } from '../../../src/triggers/search-rate/parameters.ts';
import { surveyRates } from '../../../src/triggers/search-rate/survey.ts';
import { ClusterMirror } from '../../../src/zookeeper/cluster-mirror.ts';
import { buildCluster } from '../../support/clusters.ts';

const NODES = ['a', 'b', 'c', 'd', 'dead'];
const newConfig = () => searchRateParameters.parse({ aboveRate: 4, belowRate: 2, aboveNodeRate: 9 });
const newRules = () => parseRules({}).rules;

const replica = fc.tuple(fc.constantFrom(...NODES), fc.constantFrom('', '', ':recovering', ':down'));
const shard = fc.array(
  replica.map((parts) => parts.join('')),
  { minLength: 1, maxLength: 4 },
);
const change = fc.record({
  name: fc.constantFrom('x', 'y', 'z'),
  shards: fc.record({ shard1: shard, shard2: shard }),
  away: fc.constantFrom('', '', 'a', 'b'),
  properties: fc.constantFrom<Record<string, string>>({}, {}, {}, { policy: 'none' }, { rule: 'sysprop.rack:1' }),
});

/** Any core has a rate, which its name decides. */
function readingsFor(metric: string): Cluster['readings'] {
  const cores = new Map(
    ['x', 'y', 'z'].flatMap((name) =>
      Array.from({ length: 16 }, (_, n) => {
        const core = `${name}_shard${1 + (n % 2)}_replica_n${1 + (n >> 1)}`;
        return [core, { metrics: new Map([[metric, (n * 7) % 9]]) }] as const;
      }),
    ),
  );
  return new Map(NODES.map((node) => [node, { takenAt: 0, cores }]));
}

function derivedFrom(cluster: Cluster, config: SearchRateParameters, rules: ReturnType<typeof newRules>) {
  const survey = surveyRates(config, cluster);
  return {
    counts: [...replicaCounts(cluster)],
    lost: lostNodes(cluster),
    ailing: ailingShards(cluster),
    replicas: NODES.map((node) => replicasOn(cluster, node)),
    marks: NODES.map((node) => hashOfNode(cluster, node)),
    warnings: placementWarnings(cluster, rules),
    attributes: attributesNeeded(cluster, rules),
    shards: survey.shards.map((_, index) => [survey.sides[index], survey.loadAt(index)]),
    nodes: [...survey.nodes.values()].map((node) => [node.subject, node.total, node.held()]),
    totals: [...cluster.collections.values()].map((collection) => survey.totalOf(collection)),
    recovering: survey.recovering,
    gauges: survey.gauges,
  };
}

test('what is derived from the cluster by following its changes equals what is derived afresh', () => {
  const property = fc.property(fc.array(change, { minLength: 12, maxLength: 20 }), (changes) => {
    const [mirror, config, rules] = [new ClusterMirror(), newConfig(), newRules()];
    const empty = buildCluster({ nodes: NODES.slice(0, -1) });
    const readings = readingsFor(config.metric);
    const steps = changes.map(({ name, away, ...sketch }) => {
      mirror.setLiveNodes(new Map([...empty.liveNodes].filter(([node]) => node !== away)));
      mirror.setCollection(name, buildCluster({ nodes: [], collections: { [name]: sketch } }).collections.get(name));
      const cluster = { ...mirror.cluster(), readings };
      return { cluster, followed: derivedFrom(cluster, config, rules) };
    });
    for (const { cluster, followed } of steps) {
      derivedFrom({ ...empty, collections: new Map() }, newConfig(), newRules());
      const copy = { ...cluster, collections: structuredClone(cluster.collections) };
      expect(followed).toEqual(derivedFrom(copy, newConfig(), newRules()));
    }
  });
  fc.assert(property, { seed: 1, numRuns: 15 });
});
