#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { Command, CommanderError } from 'commander';
import { InvalidInput, messageOf } from '../lib/errors.ts';
import { checkCommand } from './check/command.ts';
import { planCommand } from './offline/plan.ts';
import { simulateCommand } from './offline/simulate.ts';
import { snapshotCommand } from './offline/snapshot.ts';
import { drainCommand } from './remote/drain.ts';
import { importCommand } from './remote/import.ts';
import { maintenanceCommand } from './remote/maintenance.ts';
import { rebalanceCommand } from './remote/rebalance.ts';
import { restartCommand } from './remote/restart/command.ts';
import { rescueCommand } from './remote/rescue.ts';
import { statusCommand } from './remote/status.ts';
import { serveCommand } from './serve/command.ts';

const EXIT_FAILED = 1;
const EXIT_BAD_INPUT = 2;

const { version, description } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8')) as {
  version: string;
  description: string;
};

const program = new Command('solr-autoscaler').description(description).version(version).exitOverride();
for (const command of [
  checkCommand(),
  serveCommand(),
  statusCommand(),
  drainCommand(),
  restartCommand(),
  maintenanceCommand(),
  rebalanceCommand(),
  rescueCommand(),
  snapshotCommand(),
  planCommand(),
  simulateCommand(),
  importCommand(),
])
  program.addCommand(command.exitOverride());

try {
  await program.parseAsync();
} catch (error) {
  process.exitCode = report(error);
}

function report(error: unknown): number {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : EXIT_BAD_INPUT;
  const invalid = error instanceof InvalidInput;
  for (const message of invalid ? error.messages : [messageOf(error)]) console.error(`error: ${message}`);
  return invalid ? EXIT_BAD_INPUT : EXIT_FAILED;
}
