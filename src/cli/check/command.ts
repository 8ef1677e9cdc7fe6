import { Command, Option } from 'commander';
import { urlOption } from '../options.ts';
import type { CheckFlags } from './run-check.ts';

const EXAMPLES = `
The exit code is 3 when a risk needs attention.

Examples:
  solr-autoscaler check --zk-host zk1:2181,zk2:2181/solr
  solr-autoscaler check clusterstatus.json`;

export function checkCommand(): Command {
  return new Command('check')
    .description("list a cluster's risks, and suggest a configuration; changes nothing")
    .argument('[file]', 'A snapshot, a saved CLUSTERSTATUS answer or a state.json; - for standard input')
    .addOption(new Option('--zk-host <connect string>', 'Ask the cluster itself, without a daemon'))
    .addOption(urlOption())
    .option('--config <file>', "With --zk-host: the daemon's settings file, for its credentials")
    .option('--no-compare', 'With --zk-host: do not compare the indexes of replicas')
    .option('--json', 'Print the findings as JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (file: string | undefined, flags: CheckFlags, command: Command) => {
      const hasUrl = command.getOptionValueSource('url') === 'cli';
      await (await import('./run-check.ts')).runCheck(file, { ...flags, hasUrl });
    });
}
