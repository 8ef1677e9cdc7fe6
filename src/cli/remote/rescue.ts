import { Command } from 'commander';
import { urlOption } from '../options.ts';
import type { RescueFlags } from './run-rescue.ts';

export function rescueCommand(): Command {
  return new Command('rescue')
    .description('show what survives of a shard without a leader, and give it one')
    .argument('<shard>', 'As in books/shard1')
    .addOption(urlOption())
    .option('--backup <name>', 'Also offer to restore the shard from this incremental backup')
    .option('--location <path>', "The backup's location")
    .option('--repository <name>', "The backup's repository")
    .option('--backup-id <number>', 'Which of its backups; by default the newest')
    .option('--confirm <code>', 'Carry out the choice that was shown with this code, and wait for the result')
    .option('--json', 'Print the outcome as JSON')
    .addHelpText('after', '\nExample:\n  solr-autoscaler rescue books/shard1 --backup nightly --location /backups')
    .action(async (shard: string, flags: RescueFlags) => (await import('./run-rescue.ts')).runRescue(shard, flags));
}
