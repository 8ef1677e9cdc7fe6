import { lstat, rename, rm, writeFile } from 'node:fs/promises';
import { Command } from 'commander';
import { messageOf } from '../../lib/errors.ts';
import { repeatable, urlOption } from '../options.ts';
import { print } from '../output.ts';

interface SnapshotFlags {
  readonly url: string;
  readonly output?: string;
  readonly attribute?: readonly string[];
}

export function snapshotCommand(): Command {
  return new Command('snapshot')
    .description("save the cluster and its placement rules, for 'plan'")
    .addOption(urlOption())
    .option('-o, --output <file>', 'Where to write it; by default standard output')
    .option('--attribute <name>', 'Also read this node attribute, such as sysprop.rack; may repeat', repeatable)
    .addHelpText('after', '\nExample:\n  solr-autoscaler snapshot --output cluster.json')
    .action(snapshot);
}

async function snapshot({ url, output, attribute = [] }: SnapshotFlags): Promise<void> {
  const { DaemonClient } = await import('../remote/daemon-client.ts');
  const { snapshotResponse } = await import('../../responses/placement.ts');
  const query = new URLSearchParams(attribute.map((name): [string, string] => ['attribute', name])).toString();
  const text = JSON.stringify(await new DaemonClient(url).get(`/api/snapshot?${query}`, snapshotResponse), null, 2);
  if (output === undefined || output === '-') return print(text);
  await writeWhole(output, `${text}\n`).catch((error: unknown) => {
    throw new Error(`Cannot write ${output} (${messageOf(error)}).`);
  });
}

/** A failed write leaves an earlier snapshot as it was. */
async function writeWhole(path: string, text: string): Promise<void> {
  const existing = await lstat(path).catch(() => undefined);
  if (existing && !existing.isFile()) return writeFile(path, text);
  const partial = `${path}.${process.pid}.partial`;
  try {
    await writeFile(partial, text, { mode: existing?.mode });
    await rename(partial, path);
  } finally {
    await rm(partial, { force: true });
  }
}
