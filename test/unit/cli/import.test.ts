import { describe, expect, it, vi } from 'vitest';
import { toCommands } from '../../../src/autoscaling/import.ts';
import { importCommand } from '../../../src/cli/remote/import.ts';
import { InvalidInput } from '../../../src/lib/errors.ts';
import { startApi } from '../../support/api.ts';
import { runCommand, scratchFile } from '../../support/terminal.ts';

const plan = { name: 'plan', class: 'solr.AutoAddReplicasPlanAction' };
const STORED = {
  zkVersion: 7,
  'cluster-policy': [{ replica: '<2', shard: '#EACH', node: '#ANY' }],
  policies: { small: [{ replica: '<5', node: '#ANY' }] },
  triggers: {
    idle: { name: 'other', event: 'nodeAdded', waitFor: -1, enabled: 'false', resumeAt: '81234' },
    lost: { event: 'nodeLost', waitFor: 90, actions: [{ ...plan, collections: { autoAddReplicas: 'true' } }] },
  },
  properties: { triggerCooldownPeriodSeconds: '9' },
};
const CUSTOM = {
  ...STORED,
  triggers: { ...STORED.triggers, own: { event: 'nodeLost', actions: [{ name: 'x', class: 'my.X' }] } },
};

async function importInto(content: string | Buffer | object, ...flags: string[]) {
  const { listen, configStore } = startApi();
  const writes = vi.spyOn(configStore, 'write');
  const result = await runCommand(importCommand(), scratchFile(content), '--url', await listen(), ...flags);
  return { ...result, writes: writes.mock.calls.length, config: await configStore.read() };
}

describe('import', () => {
  it("stores Solr's file as one batch, with its meaning kept", async () => {
    const { config, writes, stdout, error } = await importInto(
      Buffer.from(`\uFEFF${JSON.stringify(STORED)}`, 'utf16le'),
    );
    expect([error, writes]).toEqual([undefined, 1]);
    expect(config).toMatchObject({
      'cluster-policy': STORED['cluster-policy'],
      policies: STORED.policies,
      properties: STORED.properties,
    });
    expect(config.triggers).toEqual({
      '.auto_add_replicas': expect.anything(),
      '.scheduled_maintenance': expect.anything(),
      idle: { event: 'nodeAdded', enabled: 'false', actions: [] },
      lost: { event: 'nodeLost', waitFor: 90, actions: [plan] },
    });
    expect(stdout).toContain("'resumeAt' is dropped");
  });

  it('takes whole what Solr added by itself, with nothing to warn of', async () => {
    const { triggers, listeners } = await startApi().configStore.read();
    const { stdout } = await importInto({ triggers, listeners }, '--json');
    expect(JSON.parse(stdout)).toMatchObject({ stored: true, entries: { length: 4 }, warnings: [], unsupported: [] });
  });

  it('takes a saved GET response back', async () => {
    const { config } = await importInto(STORED);
    const again = await importInto({ responseHeader: { status: 0 }, ...config, WARNING: '' });
    expect(again.writes).toBe(1);
    expect(config).toMatchObject(again.config);
  });

  it('names what is not supported, and stores the rest only when told to', async () => {
    const refused = await importInto(CUSTOM, '--json');
    expect(refused.error).toBeInstanceOf(InvalidInput);
    expect(refused.writes).toBe(0);
    expect(JSON.parse(refused.stdout)).toMatchObject({
      stored: false,
      unsupported: [{ entry: "trigger 'own'", reasons: [expect.stringContaining('my.X')] }],
    });
    const { config } = await importInto(CUSTOM, '--skip-unsupported');
    expect(Object.keys(config.triggers ?? {})).toEqual([
      '.auto_add_replicas',
      '.scheduled_maintenance',
      'idle',
      'lost',
    ]);
  });

  it('stores nothing in a dry run', async () => {
    expect(await importInto(STORED, '--dry-run')).toMatchObject({ writes: 0, error: undefined });
  });

  it("reads a listener's stages as Solr did", () => {
    const [entry] = toCommands({ listeners: { l: { trigger: 't', stage: ['failed', 'WAITING'], afterAction: 'a' } } });
    const payload = { name: 'l', trigger: 't', stage: ['FAILED'], beforeAction: [], afterAction: ['a'] };
    expect(entry).toMatchObject({ command: ['set-listener', payload], notes: [expect.stringContaining('WAITING')] });
  });

  it('takes commands as the manual writes them, pasted with their fence', async () => {
    const { config, writes } = await importInto(
      '```json\n{"set-trigger": [{name: a, event: nodeLost}, {name: b, event: nodeAdded}]}\n```\n',
    );
    expect([writes, config.triggers]).toMatchObject([1, { a: { event: 'nodeLost' }, b: { event: 'nodeAdded' } }]);
  });

  it.each([
    ['{"trigers": {}}', "Did you mean 'triggers'?"],
    ['{"set-trigger": {}}', '1 entry is not supported'],
    ['{"triggers": []}', "'triggers' must be an object"],
    ['', 'It is empty'],
  ])('refuses %j', async (text, message) => {
    expect((await importInto(text)).error?.message).toContain(message);
  });
});
