import { Command, Option } from 'commander';
import { InvalidInput } from '../../lib/errors.ts';
import { listed } from '../../lib/words.ts';
import { durationOption, nodeQuery, urlOption } from '../options.ts';
import { print, printable, printJson } from '../output.ts';

interface MaintenanceFlags {
  readonly url: string;
  /** In seconds. */
  readonly for?: number;
  readonly end?: boolean;
  readonly json?: boolean;
}

export function maintenanceCommand(): Command {
  return new Command('maintenance')
    .description('declare that nodes are restarting, so that nothing is copied for them')
    .argument('[node...]', 'A node name, host:port or host. Without one, lists the nodes under maintenance')
    .addOption(urlOption())
    .addOption(durationOption('--for <duration>', 'How long they may be away'))
    .addOption(new Option('--end', 'End their maintenance now').conflicts('for'))
    .option('--json', 'Print the outcome as JSON')
    .addHelpText('after', '\nExample:\n  solr-autoscaler maintenance solr-2:8983 --for 15m')
    .action(maintain);
}

async function maintain(nodes: readonly string[], flags: MaintenanceFlags): Promise<void> {
  if (nodes.length > 0 !== (flags.for !== undefined || flags.end === true))
    throw new InvalidInput('Name at least one node, and give --for or --end.');
  const { DaemonClient } = await import('./daemon-client.ts');
  const { maintenanceEndedResponse, maintenanceResponse } = await import('../../responses/orders.ts');
  const client = new DaemonClient(flags.url);
  const path = `/api/maintenance?${nodeQuery(nodes)}`;
  if (flags.end) {
    const reply = await client.delete(path, maintenanceEndedResponse);
    return flags.json ? printJson(reply) : print(printable([`Ended the maintenance of ${listed(reply.ended)}.`]));
  }
  const reply = await (flags.for === undefined
    ? client.get(path, maintenanceResponse)
    : client.post(`${path}&duration=${flags.for}s`, '', maintenanceResponse));
  const lines = reply.maintenance.map(
    ({ node, until }) => `${node} may be away until ${new Date(until).toISOString()}.`,
  );
  for (const warning of flags.json ? [] : (reply.warnings ?? [])) console.error(printable([`warning: ${warning}`]));
  return flags.json ? printJson(reply) : print(printable(lines) || 'No node is under maintenance.');
}
