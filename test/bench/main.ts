import { existsSync } from 'node:fs';
import { cpus, loadavg, totalmem } from 'node:os';
import { InvalidInput } from '../../src/lib/errors.ts';
import { evidenceSuite } from './evidence.ts';
import { loadSuite } from './load/suite.ts';
import { placementSuite } from './placement/suite.ts';
import { scaleSuite } from './scale/suite.ts';
import { simulatorSuite } from './simulator.ts';
import { markdownTable, type Suite } from './suite.ts';

const SUITES: readonly Suite[] = [placementSuite, scaleSuite, simulatorSuite, evidenceSuite, loadSuite];
const WITHOUT_PEERS = '--no-peers';

const args = process.argv.slice(2);
const names = SUITES.flatMap(({ name, jobs }) => [name, ...jobs.map((job) => `${name}/${job}`)]);
const wanted = args.filter((arg) => names.includes(arg));
const traces = args.filter((arg) => arg !== WITHOUT_PEERS && !names.includes(arg));
const takesTraces = wanted.some((name) => name.startsWith(loadSuite.name));
const unknown = traces.find((path) => !takesTraces || !existsSync(path));
if (unknown !== undefined) {
  console.error(`No suite${takesTraces ? ', job or file' : ' or job'} is named ${unknown}.`);
  console.error(
    `Usage: npm run bench -- [${WITHOUT_PEERS}] [NAME...], or npm run bench -- load [TRACE...]\nNames: ${names.join(', ')}`,
  );
  process.exit(2);
}

for (const suite of SUITES) {
  const isWhole = wanted.length === 0 || wanted.includes(suite.name);
  const jobs = suite.jobs.filter((job) => isWhole || wanted.includes(`${suite.name}/${job}`));
  if (jobs.length === 0) continue;
  const loadBefore = loadavg()[0]?.toFixed(1);
  const rows = await suite.run(jobs, { withPeers: !args.includes(WITHOUT_PEERS), traces }).catch((error: unknown) => {
    if (!(error instanceof InvalidInput)) throw error;
    console.error(error.message);
    process.exit(2);
  });
  console.log(`\n## ${suite.name}\n\n${markdownTable(rows)}\n`);
  console.log(
    `${cpus().length} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node.js ${process.versions.node}. ` +
      `Load average: ${loadBefore} before, ${loadavg()[0]?.toFixed(1)} after.`,
  );
}
