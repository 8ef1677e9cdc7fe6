import { Command, InvalidArgumentError, Option } from 'commander';
import { repeatable } from '../options.ts';
import type { PlanFlags } from './run-plan.ts';

const MOST_NEW_NODES = 10_000;
const EXAMPLES = `
Examples:
  solr-autoscaler plan cluster.json --add-nodes 3
  solr-autoscaler plan cluster.json --lose-zone east --autoscaling new-rules.json
  solr-autoscaler snapshot | solr-autoscaler plan - --json`;

export function planCommand(): Command {
  return new Command('plan')
    .description('show how a snapshot would be repaired, brought within its rules and balanced; changes nothing')
    .argument(
      '<file>',
      "A snapshot, Solr 8's diagnostics, a CLUSTERSTATUS answer or a state.json; - for standard input",
    )
    .option('--autoscaling <file>', 'Other rules: an autoscaling.json, a saved GET response, or commands')
    .option('--add-nodes <count>', 'Add empty nodes; by default spread like the existing zones', nodeCount)
    .addOption(new Option('--like <node>', 'Make the new nodes like this one').conflicts('zone'))
    .option('--zone <zone>', 'Put the new nodes in this zone')
    .option('--lose <node>', 'Lose this node; may repeat', repeatable)
    .option('--lose-zone <zone>', 'Lose every node of this zone; may repeat', repeatable)
    .option('--zone-attribute <name>', 'The attribute that names the zone, if the rules leave it unclear')
    .option('--json', 'Print the plan as JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (file: string, flags: PlanFlags) => {
      const { runPlan } = await import('./run-plan.ts');
      await runPlan(file, flags);
    });
}

function nodeCount(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= MOST_NEW_NODES) return Number(text);
  throw new InvalidArgumentError(`Give a whole number up to ${MOST_NEW_NODES}.`);
}
