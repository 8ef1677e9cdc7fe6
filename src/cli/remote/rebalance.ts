import { Command, Option } from 'commander';
import { durationOption, urlOption } from '../options.ts';
import type { RebalanceFlags } from './run-rebalance.ts';

export function rebalanceCommand(): Command {
  return new Command('rebalance')
    .description('balance the replicas once, now, and then level the leaders')
    .addOption(urlOption())
    .option('--leaders', 'Level the leaders, and move no replica')
    .addOption(new Option('--dry-run', 'Show the moves, and make none').conflicts(['wait', 'timeout']))
    .option('--wait', 'Exit with 0 only once all of it is done')
    .addOption(
      durationOption('--timeout <duration>', 'Stop waiting after this long; the moves go on').implies({ wait: true }),
    )
    .addOption(new Option('--cancel', 'Start no more moves').conflicts(['leaders', 'dryRun', 'wait', 'timeout']))
    .option('--json', 'Print the outcome as JSON')
    .addHelpText('after', '\nExample:\n  solr-autoscaler rebalance --leaders --wait')
    .action(async (flags: RebalanceFlags) => (await import('./run-rebalance.ts')).runRebalance(flags));
}
