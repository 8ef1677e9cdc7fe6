import { setFlagsFromString } from 'node:v8';
import { Command, Option } from 'commander';
import { loadSettings } from '../../settings/load.ts';
import { SETTINGS, type SettingInfo } from '../../settings/schema.ts';
import { repeatable } from '../options.ts';

/** Leadership is handed over first, so whatever is still closing after this long may be cut short. */
const SHUTDOWN_DEADLINE_MS = 5000;
const V8_FLAGS = [
  // On a machine with much memory, the heap would grow to four times what is in use before it is collected.
  '--heap-growing-percent=30',
  // After the first round of metrics, V8 would take every later request for long-lived, and collect in full each second.
  '--no-allocation-site-pretenuring',
  // Optimising undici's HTTP parser, which is WebAssembly, takes 25 MB.
  '--no-wasm-tier-up',
  '--no-wasm-dynamic-tiering',
];

export function serveCommand(): Command {
  const command = new Command('serve')
    .description('run the daemon')
    .option('--config <file>', 'A YAML settings file; flags and the environment override it')
    .addHelpText('after', '\nExample:\n  solr-autoscaler serve --zk-host zk1:2181,zk2:2181/solr')
    .action(serve);
  for (const setting of SETTINGS) command.addOption(optionFor(setting));
  return command;
}

function optionFor({ flag, description, defaultValue, kind }: SettingInfo): Option {
  if (kind === 'switch') return new Option(flag, description);
  if (kind === 'list') return new Option(`${flag} <list>`, description).argParser(repeatable);
  if (kind === 'file') return new Option(`${flag} <file>`, description);
  // Known only to be refused: the error for an unknown option would quote the secret.
  if (kind === 'secret') return new Option(`${flag} <value>`).hideHelp();
  const byDefault = defaultValue === undefined ? '' : ` (default: ${JSON.stringify(defaultValue)})`;
  return new Option(`${flag} <value>`, description + byDefault);
}

async function serve(flags: { config?: string }): Promise<void> {
  const settings = loadSettings({ flags, env: process.env, file: flags.config });
  const signalled = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, () => resolve(signal));
  });
  for (const flag of V8_FLAGS) setFlagsFromString(flag);
  // Loaded late, so that other commands start without the server's libraries.
  const [{ createLog }, { startDaemon }] = await Promise.all([import('./log.ts'), import('./daemon.ts')]);
  const log = createLog(settings);
  const daemon = await startDaemon(settings, log);

  const signal = await signalled;
  log.info({ signal }, 'Stopping. Operations under way stay in the journal, and the next leader finishes them');
  setTimeout(() => process.exit(0), SHUTDOWN_DEADLINE_MS).unref();
  await daemon.stop();
  log.info({}, 'Stopped');
}
