import { expect, test } from 'vitest';
import { replicasOn } from '../../../../src/cluster/occupancy.ts';
import { keyPrefix } from '../../../../src/solr/metrics/core-keys.ts';
import { cpuCountersIn, wantedForCpu } from '../../../../src/solr/metrics/cpu-counters.ts';
import { planReadings } from '../../../../src/solr/metrics/json-format.ts';
import { buildCluster } from '../../../support/clusters.ts';

const handlers = new Set(['/select']);
const JVM = { 'solr.jvm:os.processCpuTime': 9e9, 'solr.jvm:os.availableProcessors': 8 };

function countersOf(shards: Record<string, string[]>, ofCore: Record<string, number>, ofNode: object = JVM) {
  const cluster = buildCluster({ nodes: ['a', 'b'], collections: { books: { shards } } });
  const replicas = replicasOn(cluster, 'a');
  const keys = replicas.flatMap((each) => Object.entries(ofCore).map(([key, ms]) => [keyPrefix(each) + key, ms * 1e6]));
  const text = JSON.stringify({ metrics: { ...ofNode, ...Object.fromEntries(keys) } });
  const readings = planReadings(replicas, wantedForCpu(handlers)).readingsIn({ node: 'a', status: 200, text }, 0);
  const counters = cpuCountersIn(readings, replicas, handlers, cluster);
  return counters && { ...counters, cores: [...counters.cores.values()] };
}

test.each([
  ['8', { 'QUERY./select.totalTime': 500, 'QUERY./select.local.totalTime': 100, 'UPDATE./update.totalTime': 7 }],
  ['9', { 'QUERY./select.totalTime': 400, 'QUERY./select[shard].totalTime': 100, 'UPDATE./update.totalTime': 7 }],
])('on Solr %s, the wait for other shards counts a quarter', (_version, times) => {
  expect(countersOf({ shard1: ['a'], shard2: ['b'] }, times)).toEqual({
    cpus: 8,
    cpuMs: 9000,
    cores: [{ queryMs: 200, updateMs: 7 }],
  });
  expect(countersOf({ shard1: ['a'] }, times)?.cores).toEqual([{ queryMs: 500, updateMs: 7 }]);
});

test('a JVM that does not report its CPU time has no counters', () => {
  expect(countersOf({ shard1: ['a'] }, {}, { ...JVM, 'solr.jvm:os.processCpuTime': -1 })).toBeUndefined();
});
