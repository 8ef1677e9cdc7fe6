import { entriesIn, review, type ImportEntry, type ImportReview } from '../../autoscaling/import.ts';
import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { InvalidInput, messageOf } from '../../lib/errors.ts';
import { counted } from '../../lib/words.ts';
import { commandsResponse, configResponse } from '../../responses/solr-style.ts';
import { readInput } from '../input-file.ts';
import { print, printable, printJson, section } from '../output.ts';

export interface ImportFlags {
  readonly zkHost?: string;
  readonly url: string;
  readonly dryRun?: boolean;
  readonly skipUnsupported?: boolean;
  readonly json?: boolean;
}

export async function runImport(file: string | undefined, flags: ImportFlags): Promise<void> {
  const {
    accepted,
    unsupported,
    warnings: foreseen,
  } = await reviewFor(flags.url, await readSource(file, flags.zkHost));
  const isBlocked = unsupported.length > 0 && !flags.skipUnsupported;
  const stored = !isBlocked && !flags.dryRun && accepted.length > 0;
  const warnings = [...new Set([...foreseen, ...(stored ? await store(accepted, flags.url) : [])])];
  const entries = accepted.map(({ label }) => label);

  const lines = [
    stored ? `Stored ${counted(entries.length, 'entry', 'entries')}.` : 'Nothing was stored.',
    ...section(stored ? 'Imported' : 'Can be imported', entries),
    ...section('Differences and warnings', warnings),
    ...section(
      'Not supported',
      unsupported.map(({ entry, reasons }) => `${entry}: ${reasons.join('\n  ')}`),
    ),
  ];
  await (flags.json ? printJson({ stored, entries, warnings, unsupported }) : print(printable(lines)));
  if (isBlocked) {
    const count = counted(unsupported.length, 'entry is', 'entries are');
    throw new InvalidInput(`${count} not supported. Give --skip-unsupported to import the rest.`);
  }
}

/** A class that is not built in may be an extension of the daemon's. One that cannot be asked counts as having none. */
async function reviewFor(url: string, entries: readonly ImportEntry[]): Promise<ImportReview> {
  const builtInOnly = review(entries);
  if (builtInOnly.unsupported.length === 0) return builtInOnly;
  const { DaemonClient } = await import('./daemon-client.ts');
  const daemon = await new DaemonClient(url).get('/api/cluster/autoscaling', configResponse).catch(() => undefined);
  return daemon?.extensions ? review(entries, daemon.extensions) : builtInOnly;
}

async function readSource(file: string | undefined, zkHost: string | undefined): Promise<ImportEntry[]> {
  const parse = (text: string) => entriesIn(parseRelaxedJson(text));
  if (file !== undefined && zkHost === undefined) return readInput(file, parse);
  if (file !== undefined || zkHost === undefined) throw new InvalidInput('Give either a file or --zk-host.');
  const { readAutoscalingZnode } = await import('./autoscaling-znode.ts');
  const text = await readAutoscalingZnode(zkHost, process.env);
  try {
    return parse(text.trim() === '' ? '{}' : text);
  } catch (error) {
    throw new InvalidInput(`/autoscaling.json in ZooKeeper: ${messageOf(error)}`);
  }
}

/** One request, which the daemon stores whole or not at all. Resolves to its warnings. */
async function store(entries: readonly ImportEntry[], url: string): Promise<readonly string[]> {
  const { DaemonClient } = await import('./daemon-client.ts');
  const members = entries.map(({ command: [name, payload] }) => `${JSON.stringify(name)}:${JSON.stringify(payload)}`);
  return (
    (await new DaemonClient(url).post('/api/cluster/autoscaling', `{${members.join(',')}}`, commandsResponse))
      .warnings ?? []
  );
}
