import { Command } from 'commander';
import { urlOption } from '../options.ts';
import { print, printable, printJson } from '../output.ts';

const EXIT_NOT_WELL = 3;

export function statusCommand(): Command {
  return new Command('status')
    .description('show whether all is well, and what the daemon is doing')
    .addOption(urlOption())
    .option('--json', 'Print the summary, the status and the violations as JSON')
    .addHelpText(
      'after',
      `\nThe exit code is ${EXIT_NOT_WELL} when not all is well.\n\nExample:\n  solr-autoscaler status --url http://127.0.0.1:8990`,
    )
    .action(showStatus);
}

async function showStatus({ url, json }: { url: string; json?: boolean }): Promise<void> {
  const [{ DaemonClient }, { statusReport }, { overviewResponse }] = await Promise.all([
    import('./daemon-client.ts'),
    import('./status-report.ts'),
    import('../../responses/overview.ts'),
  ]);
  // No node has the empty name, so the reply leaves the layout out.
  const overview = await new DaemonClient(url).get('/api/overview?node=', overviewResponse);
  const { headline, status, violations, risks } = overview;
  await (json ? printJson({ headline, ...status, violations, risks }) : print(printable(statusReport(overview))));
  if (headline.level === 'warning' || headline.level === 'alert') process.exitCode = EXIT_NOT_WELL;
}
