import { Command, InvalidArgumentError } from 'commander';
import type { SimulateFlags } from './run-simulate.ts';

export function simulateCommand(): Command {
  return new Command('simulate')
    .description('play a scenario on a model cluster, and show what the daemon would do; changes nothing')
    .argument('<scenario>', 'A YAML file; - for standard input')
    .option('--seed <number>', "In place of the scenario's own", seed)
    .option('--log', "Also write the daemon's log to standard error")
    .option('--json', 'Print the report as JSON')
    .addHelpText('after', '\nExample:\n  solr-autoscaler simulate config/scenarios/lost-node.yaml')
    .action(async (file: string, flags: SimulateFlags) => (await import('./run-simulate.ts')).runSimulate(file, flags));
}

function seed(text: string): number {
  if (/^\d{1,9}$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number of up to nine digits.');
}
