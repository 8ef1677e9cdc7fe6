import { cpus, loadavg, totalmem } from 'node:os';
import { evidenceSuite } from './evidence.ts';
import { placementSuite } from './placement/suite.ts';
import { scaleSuite } from './scale/suite.ts';
import { simulatorSuite } from './simulator.ts';
import { markdownTable, type Suite } from './suite.ts';

const SUITES: readonly Suite[] = [placementSuite, scaleSuite, simulatorSuite, evidenceSuite];
const WITHOUT_PEERS = '--no-peers';

const args = process.argv.slice(2);
const wanted = args.filter((arg) => arg !== WITHOUT_PEERS);
const names = SUITES.flatMap(({ name, jobs }) => [name, ...jobs.map((job) => `${name}/${job}`)]);
const unknown = wanted.find((name) => !names.includes(name));
if (unknown !== undefined) {
  console.error(`No suite or job is named ${unknown}.`);
  console.error(`Usage: npm run bench -- [${WITHOUT_PEERS}] [NAME...]\nNames: ${names.join(', ')}`);
  process.exit(2);
}

for (const suite of SUITES) {
  const isWhole = wanted.length === 0 || wanted.includes(suite.name);
  const jobs = suite.jobs.filter((job) => isWhole || wanted.includes(`${suite.name}/${job}`));
  if (jobs.length === 0) continue;
  const loadBefore = loadavg()[0]?.toFixed(1);
  const rows = await suite.run(jobs, { withPeers: !args.includes(WITHOUT_PEERS) });
  console.log(`\n## ${suite.name}\n\n${markdownTable(rows)}\n`);
  console.log(
    `${cpus().length} cores of ${cpus()[0]?.model}, ${Math.round(totalmem() / 2 ** 30)} GB, Node.js ${process.versions.node}. ` +
      `Load average: ${loadBefore} before, ${loadavg()[0]?.toFixed(1)} after.`,
  );
}
