import { Command, Option } from 'commander';
import { durationOption, urlOption } from '../../options.ts';
import type { RestartFlags } from './run-restart.ts';

const EXAMPLES = `
COMMAND is split into words, and run without a shell. The node's name is added as a last word, unless a word is
{node} or {host}. It is also in the variable SOLR_NODE.

Examples:
  solr-autoscaler restart solr-2 --wait && systemctl restart solr
  solr-autoscaler restart --all --protect --run 'ssh {host} sudo systemctl restart solr'`;

export function restartCommand(): Command {
  return new Command('restart')
    .description('ask that nodes may restart, or restart them all in a safe order')
    .argument('[node...]', 'A node name, host:port or host. Without one, lists the restarts')
    .addOption(urlOption())
    .option('--all', 'Every live node')
    .option('--protect', "Give a shard's only copy a temporary second one")
    .addOption(durationOption('--for <duration>', 'How long a node may take to be whole again (default: 15m)'))
    .option('--wait', 'Exit with 0 only once the nodes are granted')
    .addOption(new Option('--run <command>', 'Restart each node with this, as it is granted').conflicts('wait'))
    .addOption(
      durationOption('--timeout <duration>', 'Give up after this long, and withdraw what has not been granted'),
    )
    .addOption(
      new Option('--cancel', 'Withdraw these restarts').conflicts(['wait', 'run', 'timeout', 'protect', 'for']),
    )
    .option('--json', 'Print the outcome as JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (nodes: string[], flags: RestartFlags) =>
      (await import('./run-restart.ts')).runRestart(nodes, flags),
    );
}
