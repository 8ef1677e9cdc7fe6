import { Command } from 'commander';
import { urlOption } from '../options.ts';
import type { ImportFlags } from './run-import.ts';

const EXAMPLES = `
Examples:
  solr-autoscaler import autoscaling.json --dry-run
  solr-autoscaler import --zk-host zk1:2181/solr --skip-unsupported`;

export function importCommand(): Command {
  return new Command('import')
    .description('store a Solr 7 or 8 autoscaling configuration in the daemon')
    .argument('[file]', 'An autoscaling.json or a saved GET response; - for standard input')
    .option('--zk-host <hosts>', "Read the /autoscaling.json that an upgrade left in Solr's ZooKeeper instead")
    .addOption(urlOption())
    .option('--dry-run', 'Report, and store nothing; needs no daemon')
    .option('--skip-unsupported', 'Store the rest when some entries are not supported')
    .option('--json', 'Print the report as JSON')
    .addHelpText('after', EXAMPLES)
    .action(async (file: string | undefined, flags: ImportFlags) => {
      const { runImport } = await import('./run-import.ts');
      await runImport(file, flags);
    });
}
