// `npm test`, or with `rest` the suites that it leaves out. Real clusters mostly wait, so other work goes beside them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import process from 'node:process';

const vitest = (...projects) => ['npx', 'vitest', 'run', ...projects.map((name) => `--project=${name}`)];
const nicely = (...command) => ['nice', ...command];

/** Stages run in turn, and the lanes of a stage side by side. */
const STAGES = {
  core: [
    [[vitest('unit')]],
    [[vitest('real-core')], [vitest('browser'), nicely('npm', 'run', 'lint'), nicely(...vitest('faults'))]],
  ],
  rest: [[[vitest('parity', 'zookeeper')]], [[vitest('real')], [nicely('npm', 'run', 'test:mutations')]]],
};

async function runLane(commands) {
  for (const [command, ...args] of commands) {
    const [code] = await once(spawn(command, args, { stdio: ['ignore', 'inherit', 'inherit'] }), 'exit');
    if (code !== 0) process.exitCode = 1;
  }
}

for (const lanes of STAGES[process.argv[2] ?? 'core']) await Promise.all(lanes.map(runLane));
process.stdout.write(process.exitCode ? 'Something failed: see above.\n' : 'Everything passed.\n');
