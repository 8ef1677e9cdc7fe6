// `npm test`. Real clusters mostly wait, so the lint and the fault runs go beside them, at a lower priority.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import process from 'node:process';

const vitest = (...projects) => ['npx', 'vitest', 'run', ...projects.map((name) => `--project=${name}`)];

async function succeeds([command, ...args]) {
  const [code] = await once(spawn(command, args, { stdio: ['ignore', 'inherit', 'inherit'] }), 'exit');
  return code === 0;
}

async function inTurn(...commands) {
  const results = [];
  for (const command of commands) results.push(await succeeds(command));
  return results;
}

const first = await inTurn(vitest('unit'), vitest('browser', 'parity', 'zookeeper'));
const rest = await Promise.all([
  inTurn(vitest('real')),
  inTurn(['nice', 'npm', 'run', 'lint'], ['nice', ...vitest('faults')], ['nice', 'npm', 'run', 'test:mutations']),
]);
const hasPassed = [first, ...rest].flat().every(Boolean);
process.stdout.write(hasPassed ? 'Everything passed.\n' : 'Something failed: see above.\n');
process.exitCode = hasPassed ? 0 : 1;
