import fc from 'fast-check';
import { expect, test } from 'vitest';
import type { CoreReadings } from '../../../../src/cluster/node-readings.ts';
import { replicasOn } from '../../../../src/cluster/occupancy.ts';
import { indexBytesOf, visitMetric } from '../../../../src/cluster/readings.ts';
import { CORE_METRICS, keyPrefix } from '../../../../src/solr/metrics/core-keys.ts';
import { planReadings } from '../../../../src/solr/metrics/json-format.ts';
import { formOf } from '../../../../src/solr/transport/form.ts';
import { buildCluster } from '../../../support/clusters.ts';

const RATE = 'QUERY./select.requestTimes:1minRate';
const SHARD_RATE = 'QUERY./select[shard].requestTimes:1minRate';
const STARTED = '2030-01-31T02:00:00.123Z';
const NOW = Date.parse(STARTED) + 5000;

const shards = { shard1: ['a'], 'sh:ard': ['a'], 'ü & "x"+%': ['a'], shard2: ['a'] };
const replicas = replicasOn(buildCluster({ nodes: ['a'], collections: { books: { shards } } }), 'a');

function plan(attributes: string[] = []) {
  const { request, readingsIn } = planReadings(replicas, {
    attributes: new Set(attributes),
    coreMetrics: new Set([RATE]),
  });
  const keys = new URLSearchParams(formOf(request.params) + request.moreParams).getAll('key');
  const read = (body: object, indent = 0) =>
    readingsIn({ node: 'a', status: 200, text: JSON.stringify(body, null, indent) }, NOW);
  return { keys, read };
}

/** What the reply says of a core, worked out the plain way. */
function expected(metrics: Record<string, unknown>, prefix: string): CoreReadings {
  const number = (key: string) => [metrics[prefix + key]].find((value) => typeof value === 'number');
  const amounts = Object.entries(CORE_METRICS).map(([name, key]) => [name, number(key) ?? -1] as const);
  const rate = number(RATE);
  return {
    ...Object.fromEntries(amounts.filter(([, amount]) => amount >= 0)),
    ...(rate !== undefined && { metrics: new Map([[RATE, rate + (number(SHARD_RATE) ?? 0)]]) }),
    ...(rate !== undefined && metrics[`${prefix}CORE.startTime`] === STARTED && { ageMs: 5000 }),
  };
}

test('every key of every core is asked for, whatever its shard is called', () => {
  const ofEach = [...Object.values(CORE_METRICS), RATE, SHARD_RATE, 'CORE.startTime'];
  expect(plan().keys.filter((key) => key.startsWith('solr.core.'))).toEqual(
    replicas.flatMap((replica) => ofEach.map((key) => keyPrefix(replica) + key)),
  );
});

test('the readings are what the reply says, in any order, with any gaps and however it is indented', () => {
  const { keys, read } = plan();
  const value = fc.constantFrom<unknown>(69, 69, 0, 4_000_000_000, 2.5e-300, -1, null, undefined, 'text', { count: 1 });
  const values = fc.array(value, { minLength: keys.length, maxLength: keys.length });
  const order = fc.oneof(fc.constant(keys), fc.shuffledSubarray(keys));
  const property = fc.property(order, values, fc.constantFrom(0, 2), (answered, drawn, indent) => {
    const valueOf = (key: string, given: unknown) => (key.endsWith('startTime') ? (given ? STARTED : null) : given);
    const metrics = Object.fromEntries(answered.map((key, place) => [key, valueOf(key, drawn[place])]));
    const decoy = { 'solr.jvm:system.properties:odd': `"${keyPrefix(replicas[0]!)}INDEX.sizeInBytes":1, and more` };
    const errors = Object.fromEntries(keys.filter((key) => !(key in metrics)).map((key) => [key, 'not found']));
    const readings = read({ metrics: { ...decoy, ...metrics }, errors }, indent);

    const all = replicas.map((replica) => [replica.core, expected(metrics, keyPrefix(replica))] as const);
    const known = new Map(all.filter(([, core]) => Object.keys(core).length > 0));
    expect(new Map(readings.cores)).toStrictEqual(known);
    expect(readings.cores.size).toBe(known.size);
    for (const [core, { indexBytes }] of all) expect(indexBytesOf(readings, core)).toBe(indexBytes);

    const asked = [1, 3, 0, 0, 9, 2].map((place) => replicas[place]?.core ?? 'stranger');
    const [quick, slow] = [readings, { ...readings, cores: known }].map((source) => {
      const seen: number[][] = [];
      visitMetric(source, asked, RATE, (...visited) => seen.push(visited));
      return seen;
    });
    expect(quick).toEqual(slow);
  });
  fc.assert(property, { seed: 1, numRuns: 200 });
});

test("a core's key can also be a node's attribute", () => {
  const key = `${keyPrefix(replicas[0]!)}INDEX.sizeInBytes`;
  const readings = plan([`metrics:${key}`]).read({ metrics: { [key]: 69, other: 1 } });
  expect(readings.attributes).toEqual(new Map([[`metrics:${key}`, 69]]));
  expect(indexBytesOf(readings, replicas[0]!.core)).toBe(69);
});

test('a form carries any text, and a lone surrogate as a replacement character', () => {
  const form = formOf({ 'a b': ['x&y=z', 'ü+%[]', '\ud800'], none: [] });
  expect([...new URLSearchParams(form)]).toEqual([
    ['a b', 'x&y=z'],
    ['a b', 'ü+%[]'],
    ['a b', '\ufffd'],
  ]);
});
