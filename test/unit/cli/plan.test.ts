import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { planCommand } from '../../../src/cli/offline/plan.ts';
import { snapshotCommand } from '../../../src/cli/offline/snapshot.ts';
import { finish, planAll } from '../../../src/placement/planner.ts';
import { planRequest } from '../../../src/placement/planning-input.ts';
import { startApi } from '../../support/api.ts';
import { buildCluster } from '../../support/clusters.ts';
import { runCommand, scratchFile } from '../../support/terminal.ts';

const node = (name: string) => ({ name, freeGB: 100, totalGB: 200, attributes: { 'sysprop.zone': name.charAt(0) } });
const cluster = buildCluster({
  nodes: ['e1', 'e2', 'w1', 'w2'].map(node),
  collections: { books: { shardGB: 2, shards: { s1: ['e1*', 'e2'], s2: ['e1*', 'gone'], s3: ['e1*', 'w1'] } } },
});

async function saveSnapshot() {
  const api = startApi(cluster);
  await api.write('{set-cluster-policy: [{replica: "<2", shard: "#EACH", sysprop.zone: "#EACH"}]}');
  const file = scratchFile('');
  expect((await runCommand(snapshotCommand(), '--url', await api.listen(), '--output', file)).error).toBeUndefined();
  return { file, rules: api.config().placement };
}
const plan = (...args: string[]) => runCommand(planCommand(), ...args);

describe('plan', () => {
  it("makes the daemon's own plan from its snapshot", async () => {
    const { file, rules } = await saveSnapshot();
    const printed = JSON.parse((await plan(file, '--json')).stdout);
    expect(Object.keys(printed)).toEqual(['violationsBefore', 'violationsAfter', 'planMs', 'operations']);
    expect(printed).toMatchObject({ violationsBefore: [{ shard: 's1', tagKey: 'e' }], violationsAfter: [] });
    expect(finish(planAll(planRequest({ cluster, rules, inFlight: [] }))).changes).toMatchObject(printed.operations);
    expect(Object.keys(printed.operations[0]).join()).toBe(
      'action,collection,shard,replica,type,sourceNode,targetNode,reason',
    );
  });

  it('tells a person what a lost zone leaves undone, from a file that PowerShell saved', async () => {
    const text = readFileSync((await saveSnapshot()).file, 'utf8').replaceAll('\n', '\r\n');
    const { stdout } = await plan(scratchFile(Buffer.from(`\uFEFF${text}`, 'utf16le')), '--lose-zone', 'w');
    expect(stdout).toMatch(/^w1 +w +1 +lost$/m);
    expect(stdout).toMatch(/Could not be placed\n +books\/s\d: no node can take/);
  });

  it("applies commands on top of the snapshot's rules, and lets a stored file replace them", async () => {
    const { file } = await saveSnapshot();
    const violations = async (rules: string) =>
      JSON.parse((await plan(file, '--json', '--autoscaling', scratchFile(rules))).stdout).violationsBefore;
    expect(await violations('{set-cluster-preferences: [{minimize: cores}], set-trigger: {}}')).toHaveLength(1);
    expect(await violations('{cluster-preferences: [{minimize: cores}]}')).toEqual([]);
    expect(await violations('{set-cluster-policy: [{cores: "<3", node: "#ANY"}]}')).toMatchObject([{ node: 'e1' }]);
  });

  it('names the file and the line of a mistake', async () => {
    expect((await plan(scratchFile('{\n"diagnostics": {"a" 1}}'))).error?.message).toMatch(/file\.json: .*line 2/i);
  });
});
