// `npm test`, or with `rest` the suites that it leaves out. Real clusters mostly wait, so other work goes beside them.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import process from 'node:process';
import { stripVTControlCharacters } from 'node:util';

const vitest = (...projects) => ['npx', 'vitest', 'run', ...projects.map((name) => `--project=${name}`)];
const nicely = (...command) => ['nice', ...command];

/** Stages run in turn, and the lanes of a stage side by side. */
const STAGES = {
  core: [
    [[vitest('unit')]],
    [[vitest('real-core')], [vitest('browser'), nicely('npm', 'run', 'lint'), nicely(...vitest('faults'))]],
  ],
  rest: [
    [[vitest('parity', 'zookeeper')]],
    [
      [vitest('real')],
      [
        nicely(...vitest('kubernetes')),
        nicely('npm', 'run', 'test:faults', '--', '151', '300'),
        nicely('npm', 'run', 'test:mutations'),
      ],
    ],
  ],
};

const LAST_LINES = 60;
/** A long run's output is often read from its end, so the failures are told again there. */
const failures = [];

async function run([command, ...args]) {
  const child = spawn(command, args, { stdio: ['ignore', 'pipe', 'pipe'] });
  let output = '';
  for (const stream of ['stdout', 'stderr']) {
    child[stream].setEncoding('utf8').on('data', (text) => {
      output += text;
      process[stream].write(text);
    });
  }
  const [code] = await once(child, 'close');
  if (code === 0) return;
  const lines = stripVTControlCharacters(output).split('\n');
  const first = lines.findIndex((line) => /Failed (Tests|Suites)|Unhandled Errors|NOT CAUGHT/.test(line));
  const telling = first < 0 ? lines.slice(-LAST_LINES) : lines.slice(first, first + LAST_LINES);
  failures.push([`Failed: ${[command, ...args].join(' ')}`, ...telling].join('\n'));
}

async function runLane(commands) {
  for (const command of commands) await run(command);
}

for (const lanes of STAGES[process.argv[2] ?? 'core']) await Promise.all(lanes.map(runLane));
process.stdout.write(`${failures.join('\n\n') || 'Everything passed.'}\n`);
process.exitCode = failures.length > 0 ? 1 : 0;
