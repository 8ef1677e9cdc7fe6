import { InvalidInput } from '../../lib/errors.ts';
import { parseRules } from '../../placement/rules.ts';
import { finish } from '../../placement/work.ts';
import { needsAttention, risksResponse, type RiskReport } from '../../responses/risks.ts';
import { findRisks } from '../../risks/find-risks.ts';
import { readInput } from '../input-file.ts';
import { notesOn, parseSnapshot } from '../offline/snapshot-file.ts';
import { print, printable, printJson } from '../output.ts';
import { checkReport } from './report.ts';

const EXIT_NEEDS_ATTENTION = 3;

export interface CheckFlags {
  readonly zkHost?: string;
  readonly url: string;
  /** Whether `--url` was given, and is not the default. */
  readonly hasUrl: boolean;
  readonly config?: string;
  readonly compare: boolean;
  readonly json?: boolean;
}

/** `notes` say what could not be looked at. */
export type Checked = RiskReport & { readonly notes: readonly string[] };

export async function runCheck(file: string | undefined, flags: CheckFlags): Promise<void> {
  if ([file, flags.zkHost, flags.hasUrl || undefined].filter((source) => source !== undefined).length > 1)
    throw new InvalidInput('Give only one of a file, --zk-host and --url.');
  const checked = await (file === undefined ? checkRunning(flags) : checkFile(file, flags.url));
  await (flags.json ? printJson(checked) : print(printable(checkReport(checked))));
  if (checked.findings.some(needsAttention)) process.exitCode = EXIT_NEEDS_ATTENTION;
}

async function checkRunning(flags: CheckFlags): Promise<Checked> {
  const isDirect = !flags.hasUrl && (flags.zkHost ?? flags.config ?? process.env.ZK_HOST);
  if (isDirect) return (await import('./live-cluster.ts')).checkLiveCluster(flags);
  const { DaemonClient } = await import('../remote/daemon-client.ts');
  const report = await new DaemonClient(flags.url).get('/api/risks', risksResponse);
  return {
    ...report,
    notes: ['A daemon compares indexes only before it deletes one. With --zk-host, all are compared.'],
  };
}

function checkFile(file: string, url: string): Promise<Checked> {
  return readInput(file, (text) => {
    const snapshot = parseSnapshot(text);
    const rules = { ...parseRules({ ...snapshot.config }).rules, defaultPlugin: snapshot.defaultPlugin };
    const report = finish(
      findRisks({ cluster: snapshot.cluster, rules, config: undefined, now: Date.now(), url, observed: [] }),
    );
    return {
      ...report,
      notes: [...notesOn(snapshot), 'A file shows neither the triggers nor whether replicas differ.'],
    };
  });
}
