// `npm run demo`: a real SolrCloud with the daemon beside it, and a prompt to break it from.
import { constants } from 'node:os';
import { help, runCommand } from './commands.ts';
import { describeStatus } from './status.ts';
import { startDemo } from './start.ts';
import { Terminal } from './terminal.ts';

// Exiting is all the clean-up there is: the launcher ends its processes and removes its folders on exit.
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP'] as const) {
  process.on(signal, () => process.exit(128 + constants.signals[signal]));
}

const terminal = new Terminal();

function fail(message: string): never {
  terminal.print(message);
  process.exit(1);
}

const onDaemonEnd = (code: number | null) =>
  fail(`The daemon ended (exit code ${code ?? 'none'}), so the demo does too.`);
const demo = await startDemo(terminal.print, onDaemonEnd).catch((error: Error) =>
  fail(`The demo cannot start. ${error.message}`),
);

terminal.print(`
${await describeStatus(demo)}

Dashboard  ${demo.daemon.url}/
Triggers   ${demo.daemon.url}/api/cluster/autoscaling
Solr       ${demo.books.cloud.node(0).baseUrl}/books/select?q=*:*
ZooKeeper  ${demo.books.cloud.zkHost}

${help}

Try "kill 2" and watch the log, then "add" or "load".`);

for await (const line of terminal.lines()) {
  await runCommand(line, demo, terminal.print).catch((error: Error) => terminal.print(error.message));
}
terminal.print('No more input. The demo runs on until Ctrl-C or SIGTERM.');
