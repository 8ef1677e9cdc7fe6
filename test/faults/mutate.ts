// `npm run test:mutations [-- WORDS]` removes each safety check in turn, in a copy of the source, and runs the seed that
// `mutation-seeds.json` names for it. With `--search`, it looks for another seed where that one no longer catches it.
import { spawnSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { CAUGHT_BY_UNIT_TESTS, MUTATIONS } from './mutations.ts';

const MOST_SEEDS = Number(process.env.MOST_SEEDS ?? 2000);
const SEEDS_FILE = join(import.meta.dirname, 'mutation-seeds.json');
const readSeeds = (): Record<string, number> => JSON.parse(readFileSync(SEEDS_FILE, 'utf8'));

const maySearch = process.argv.includes('--search');
const [words = ''] = process.argv.slice(2).filter((arg) => arg !== '--search');
const root = join(import.meta.dirname, '../..');
const copy = mkdtempSync(join(tmpdir(), 'autoscaler-mutant-'));
process.on('exit', () => rmSync(copy, { recursive: true }));
for (const part of ['src', 'test', 'package.json', 'tsconfig.json', 'vitest.config.ts'])
  cpSync(join(root, part), join(copy, part), { recursive: true });
symlinkSync(join(root, 'node_modules'), join(copy, 'node_modules'));

/** The first seed of the range that fails, and the rule that it broke. */
function firstFailure(first: number, last: number): { seed: number; words: string } | undefined {
  const command = ['--import', 'tsx', 'test/faults/main.ts', String(first), String(last), '1'];
  const { stdout, stderr, signal } = spawnSync(process.execPath, command, {
    cwd: copy,
    encoding: 'utf8',
    maxBuffer: 2 ** 28,
  });
  if (signal ?? stderr) throw new Error(signal ?? stderr);
  const [line, seed] = /^seed (\d+): [^{\n]*/m.exec(stdout) ?? [];
  return line === undefined ? undefined : { seed: Number(seed), words: line };
}

interface TestReport {
  testResults: { assertionResults: { status: string; fullName: string }[] }[];
}

/** Without `--bail`, which can cancel the run before the failure that caused it is reported. */
function failingTest(path: string): { seed?: undefined; words: string } | undefined {
  const file = join(copy, 'report.json');
  rmSync(file, { force: true });
  spawnSync('npx', ['vitest', 'run', '--project=unit', '--reporter=json', `--outputFile=${file}`, path], {
    cwd: copy,
    stdio: 'ignore',
  });
  const { testResults }: TestReport = JSON.parse(readFileSync(file, 'utf8'));
  // A file that does not load fails too, but has no test that fails.
  const failed = testResults
    .flatMap(({ assertionResults }) => assertionResults)
    .find(({ status }) => status === 'failed');
  return failed && { words: `${path}: ${failed.fullName}` };
}

for (const { check, file, from, to } of MUTATIONS.filter((each) => new RegExp(words).test(each.check))) {
  const path = join(copy, 'src', file);
  const original = readFileSync(path, 'utf8');
  if (original.split(from).length !== 2)
    throw new Error(`The mutation of rule ${check} does not name one place in ${file}.`);
  writeFileSync(
    path,
    original.replace(from, () => to),
  );
  const known = readSeeds()[check];
  const unitTests = CAUGHT_BY_UNIT_TESTS[check];
  const caught = unitTests
    ? failingTest(unitTests)
    : ((known ? firstFailure(known, known) : undefined) ?? (maySearch ? firstFailure(1, MOST_SEEDS) : undefined));
  writeFileSync(path, original);
  // That the seeds pass without a mutation is a test of the fault runs.
  if (caught?.seed !== undefined && caught.seed !== known)
    writeFileSync(SEEDS_FILE, `${JSON.stringify({ ...readSeeds(), [check]: caught.seed }, null, 2)}\n`);
  console.log(`Rule ${check.padEnd(48)} ${caught?.words ?? 'NOT CAUGHT. Look for a seed with --search.'}`);
  if (!caught) process.exitCode = 1;
}
