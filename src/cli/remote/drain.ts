import { Command, Option } from 'commander';
import { durationOption, repeatable, urlOption } from '../options.ts';
import type { DrainFlags } from './run-drain.ts';

export function drainCommand(): Command {
  return new Command('drain')
    .description('move every replica off nodes, and keep new ones away')
    .argument('[node...]', 'A node name, host:port or host. Without one, lists the drains')
    .addOption(urlOption())
    .option('--zone <zone>', 'Drain every live node of this zone; may repeat', repeatable)
    .option('--zone-attribute <name>', 'The system property that names the zone, if the rules leave it unclear')
    .option('--wait', 'Exit with 0 only once the nodes are safe to remove')
    .addOption(
      durationOption('--timeout <duration>', 'Stop waiting after this long; the drain goes on').implies({ wait: true }),
    )
    .option('--remove-zone', 'Confirm that the zone of these nodes is going for good')
    .addOption(new Option('--cancel', 'End the drain of these nodes').conflicts(['wait', 'timeout', 'removeZone']))
    .option('--json', 'Print the outcome as JSON')
    .addHelpText('after', '\nExample:\n  solr-autoscaler drain solr-4:8983 --wait --timeout 2h')
    .action(async (nodes: string[], flags: DrainFlags) => (await import('./run-drain.ts')).runDrain(nodes, flags));
}
