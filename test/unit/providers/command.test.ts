import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { commandProvider } from '../../../src/providers/command.ts';
import { loadSettings } from '../../../src/settings/load.ts';
import { scratchFile } from '../../support/terminal.ts';
import { waitFor } from '../../support/wait.ts';

const { signal } = new AbortController();
const settingsOf = (file: string) => loadSettings({ flags: { zkHost: 'zk' }, env: {}, file }).nodeProvider;
const LIMITS = 'minNodes: 1, maxNodes: 3';

/** One script for all three programs, named as an operator would. It has a file for notes in `$1`. */
function providerOf(script: string) {
  const notes = scratchFile('');
  writeFileSync(join(dirname(notes), 'my script'), `#!/bin/sh\n${script}\n`, { mode: 0o700 });
  const [file, program] = [join(dirname(notes), 'settings.yaml'), JSON.stringify(['./my script', notes])];
  writeFileSync(
    file,
    `nodeProvider: { type: command, ${LIMITS}, count: ${program}, start: ${program}, stop: ${program} }`,
  );
  const settings = settingsOf(file);
  if (settings?.type !== 'command') expect.unreachable();
  return { provider: commandProvider(settings), notes, noted: () => readFileSync(notes, 'utf8') };
}

test('names reach a program as they are, and our own secrets do not', async () => {
  vi.stubEnv('AUTOSCALER_WRITE_TOKEN', 'secret');
  const { provider, notes, noted } = providerOf('env >> "$1"');
  const [zone, node] = [`$(touch ${notes}.made); a b`, 'solr-3.prod:8983_solr'];
  await provider.start({ id: 'o1', from: 2, to: 5, zone }, signal).finally(() => vi.unstubAllEnvs());
  await provider.stop({ id: 'o2', from: 5, to: 4, node }, signal);
  const given = ['NODES_ORDER=o1', 'NODES_COUNT=3', 'NODES_TOTAL=5', `NODES_ZONE=${zone}`, 'NODES_TOTAL=4'];
  expect(noted().split('\n')).toEqual(expect.arrayContaining([...given, `SOLR_NODE=${node}`, 'SOLR_HOST=solr-3.prod']));
  expect([noted().includes('AUTOSCALER_WRITE_TOKEN'), existsSync(`${notes}.made`)]).toEqual([false, false]);
});

test('a count is the number that the program prints', async () => {
  expect(await providerOf('echo looking >&2; echo " 7"').provider.count(signal)).toBe(7);
});

test.each([
  ['true', 'printed "", not a number'],
  ['echo 3 nodes', 'printed "3 nodes", not a number'],
  ['echo 3; echo no quota >&2; exit 4', 'my script ended with the exit code 4: "no quota"'],
])('the count program %j fails, and says why', async (script, words) => {
  await expect(providerOf(script).provider.count(signal)).rejects.toThrow(words);
});

test('a program that does not exist is named', async () => {
  const missing = ['/no/such/program'];
  const counting = commandProvider({ count: missing, start: missing, stop: missing }).count(signal);
  await expect(counting).rejects.toThrow('program could not be started');
});

test('a program whose time is up is ended with its children', async () => {
  const child = `trap 'echo ended >> "$1"; exit' TERM; echo started >> "$1"; sleep 60 & wait`;
  const { provider, noted } = providerOf(`(${child}) & wait`);
  const limit = new AbortController();
  const counting = provider.count(limit.signal);
  await waitFor('the child to start', noted);
  limit.abort();
  await expect(counting).rejects.toThrow('SIGTERM');
  await waitFor('the child to end', () => noted().includes('ended'));
});

test.each([
  ['command', 'nodeProvider: expected the type'],
  [`{ type: aws, ${LIMITS} }`, 'nodeProvider.type: expected the type command or kubernetes'],
  [`{ type: command, ${LIMITS}, count: a, start: b }`, 'nodeProvider.stop: expected a program'],
  [
    `{ type: command, ${LIMITS}, count: a, start: b, stop: c --now }`,
    'nodeProvider.stop: expected a program, or a list',
  ],
  ['{ type: command, minNodes: 4, maxNodes: 3, count: a, start: b, stop: c }', 'minNodes is above maxNodes'],
  [`{ type: kubernetes, ${LIMITS}, kind: SolrCloud, name: ../x, namespace: a }`, 'name: expected a Kubernetes name'],
  [`{ type: kubernetes, ${LIMITS}, kind: SolrCloud, name: a, namespace: a, setp: 2 }`, '"setp"'],
])('the setting %s is refused', (text, words) => {
  expect(() => settingsOf(scratchFile(`nodeProvider: ${text}`))).toThrow(words);
});
