import { readdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readScenario } from '../../../src/cli/offline/scenario-file.ts';
import { simulateCommand } from '../../../src/cli/offline/simulate.ts';
import type { SimulationReport } from '../../../src/simulator/simulation.ts';
import { runCommand, scratchFile } from '../../support/terminal.ts';

const CLUSTER = 'cluster: { nodes: 3, collections: { books: { nrtReplicas: 2, sizeGB: 5 } } }';
const LOST = `duration: 10m
${CLUSTER}
autoscaling:
  set-trigger: { name: répare, event: nodeLost, waitFor: 1m }
timeline:
  - { at: 1m, crash: solr-2 }
`;

const simulate = (content: string | Buffer, ...flags: string[]) =>
  runCommand(simulateCommand(), scratchFile(content), ...flags);

test('a report says what was done and why, the bytes moved and the time under-replicated', async () => {
  const { stdout } = await simulate(LOST);
  expect(stdout).toMatch(/00:02:3\d +Trigger répare fired: solr-2:8983_solr has been gone for 60 s/);
  expect(stdout).toMatch(/Done: move books\/shard1 \(NRT\) from solr-2\S+ to solr-3\S+ Reason: solr-2\S+ is lost/);
  expect(stdout).toContain('1 of 1 operation done, 5.0 GB moved');

  const report: SimulationReport = JSON.parse((await simulate(LOST, '--json')).stdout);
  expect(report.bytesMoved).toBe(5 * 2 ** 30);
  // waitFor, and 5 GB at 50 MB a second.
  expect(report.underReplicatedSeconds).toBeCloseTo(60 + 103, -1);
});

test("a provider's node counts from its order, and joins after bootTime", async () => {
  const scenario = `duration: 1h\n${CLUSTER}\nnodeProvider: { bootTime: 10m, minNodes: 4, maxNodes: 4 }`;
  const report: SimulationReport = JSON.parse((await simulate(scenario, '--json')).stdout);
  expect([report.nodeHours, report.end.liveNodes]).toEqual([expect.closeTo(4, 1), 4]);
  expect((await simulate(scenario.replace('1h', '9m'))).stdout).toContain('At the end: 3 live nodes');
});

test('the same scenario gives the same bytes, however Windows saved it', async () => {
  const clean = await simulate(LOST, '--json');
  const saved = `\uFEFF${LOST.replaceAll('\n', '\r\n')}`;
  for (const content of [LOST, saved, Buffer.from(saved, 'utf16le')])
    expect(await simulate(content, '--json')).toEqual(clean);
});

test('a snapshot is simulated under its own rules, and a file beside the scenario adds triggers', async () => {
  const replica = (node: string) => ({
    core: `books_${node}`,
    node_name: `${node}:8983_solr`,
    state: 'active',
    leader: String(node === 'a'),
  });
  const scenario = scratchFile(
    'duration: 5m\ncluster: { snapshot: s.json }\nautoscaling: t.json\ntimeline: [{ crash: b }]',
  );
  const snapshot = {
    diagnostics: { config: { 'cluster-policy': [{ replica: 0, node: 'c:8983_solr' }] }, sortedNodes: [] },
    cluster: {
      live_nodes: ['a', 'b', 'c', 'd'].map((node) => `${node}:8983_solr`),
      collections: {
        books: { shards: { shard1: { replicas: { core_node1: replica('a'), core_node2: replica('b') } } } },
      },
    },
  };
  writeFileSync(join(dirname(scenario), 's.json'), JSON.stringify(snapshot));
  writeFileSync(join(dirname(scenario), 't.json'), '{set-trigger: {name: lost, event: nodeLost}}');
  const { stdout, error } = await runCommand(simulateCommand(), scenario);
  expect(error).toBeUndefined();
  expect(stdout).toContain('from b:8983_solr to d:8983_solr');
});

test.each([
  ['duration: soon\ncluster: { nodes: 1 }', /line 1: 'duration': Write a whole number/],
  [`duration: 1m\n${CLUSTER}\ntimline: []`, /line 3: 'timline': not a known key/],
  [`duration: 1m\n${CLUSTER}\ntimeline:\n  - { explode: solr-1 }`, /line 4: .* expected one of the keys crash, stop/],
  [`duration: 1m\n${CLUSTER}\ntimeline:\n  - { at: 2m, add: 1 }`, /line 4: 'at': it is after/],
  [`duration: 1m\n${CLUSTER}\ntimeline:\n  - { crash: sol-1 }`, /timeline entry 1: 'sol-1' is not a node .* 'solr-1'/],
  [
    `duration: 1m\n${CLUSTER}\nautoscaling: { set-trigger: { name: x, event: nodeLots } }`,
    /autoscaling: set-trigger: .*nodeLost/,
  ],
  ['duration: [1m', /line 1: /],
])('a mistake is named: %s', async (text, message) => {
  expect((await simulate(text)).error?.message).toMatch(message);
});

test.each(readdirSync('config/scenarios'))('%s can be read', async (name) => {
  expect((await readScenario(`config/scenarios/${name}`)).timeline).not.toEqual([]);
});

test('a trace is replayed, and a node is overloaded while it is asked for more CPU than it has', async () => {
  const play = (rows: string) => {
    const file = scratchFile(`duration: 30m
cluster: { nodes: 1, cpus: 2, collections: { books: { queryCostMs: 10 } } }
timeline: [{ load: books, trace: trace.csv, scale: 2 }]`);
    writeFileSync(join(dirname(file), 'trace.csv'), `time,value\r\n${rows}`);
    return runCommand(simulateCommand(), file, '--json');
  };
  // Above 100 for the middle half of twenty minutes.
  const { stdout } = await play('2015-02-26 21:00:00,0\r\n"2015-02-26T21:10:00Z",200,x\r\n2015-02-26 21:20:00,0\r\n');
  expect(JSON.parse(stdout).overloadedSeconds).toBe(600);
  expect((await play('0,1\n60,many')).error?.message).toMatch(
    /trace\.csv.*line 3: expected a comma and then a number/s,
  );
});
