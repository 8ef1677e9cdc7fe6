import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { planCommand } from '../../../src/cli/offline/plan.ts';
import { importCommand } from '../../../src/cli/remote/import.ts';
import { readSecretFile, readYamlFile } from '../../../src/settings/file.ts';
import { startApi } from '../../support/api.ts';
import { runCommand, scratchFile } from '../../support/terminal.ts';

const SNAPSHOT = readFileSync(new URL('../stored/format-1/snapshot.json', import.meta.url), 'utf8');
const PROPERTIES = { note: 'größe 節 𝄞' };
const RULES = '{ // why\n"cluster-policy": [{"replica": 0, # how\n"sysprop.zone": "east"}]\n}\n';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe.each<[string, (text: string) => Buffer]>([
  ['UTF-8 with a mark', (text) => Buffer.from(`\uFEFF${text}`)],
  ['UTF-16LE with a mark', (text) => utf16(`\uFEFF${text}`)],
  ['UTF-16BE with a mark', (text) => utf16(`\uFEFF${text}`).swap16()],
  ['UTF-16LE without a mark', utf16],
])('%s and CRLF', (_form, encode) => {
  const saved = (text: string) => encode(text.replaceAll('\n', '\r\n'));

  it('gives the same settings and secrets', () => {
    const text = 'zkHost: zk # where\ninstanceName: >-\n  größe\n  節\nallowedHosts:\n  - a\n';
    const settings = { zkHost: 'zk', instanceName: 'größe 節', allowedHosts: ['a'] };
    expect(readYamlFile(scratchFile(saved(text)))).toEqual(settings);
    expect(readSecretFile(scratchFile(saved('sé cret\n\n')))).toBe('sé cret');
  });

  it('gives the same plan for a snapshot and its rules', async () => {
    const plan = async (form: (text: string) => string | Buffer) => {
      const files = [scratchFile(form(SNAPSHOT)), '--autoscaling', scratchFile(form(RULES))];
      return { ...JSON.parse((await runCommand(planCommand(), ...files, '--json')).stdout), planMs: 0 };
    };
    const clean = await plan((text) => text);
    expect(clean.violationsBefore).toHaveLength(1);
    expect(await plan(saved)).toEqual(clean);
  });

  it('stores the same from an import file and from a request body', async () => {
    const { app, listen, configStore } = startApi();
    await runCommand(importCommand(), scratchFile(saved(RULES)), '--url', await listen());
    const payload = saved(`// why\n${JSON.stringify({ 'set-properties': PROPERTIES }, null, 2)}\n`);
    await app.inject({ method: 'POST', url: '/api/cluster/autoscaling', payload });
    const rules = [{ replica: 0, 'sysprop.zone': 'east' }];
    expect(await configStore.read()).toMatchObject({ 'cluster-policy': rules, properties: PROPERTIES });
  });
});
