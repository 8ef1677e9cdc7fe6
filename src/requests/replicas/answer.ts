import { counted } from '../../lib/words.ts';
import { describeOperation } from '../../operations/kinds.ts';
import { isReplicaChange, type Operation } from '../../operations/operation.ts';
import { inLines } from '../in-lines.ts';
import { RequestFailure, type Answer, type JobContext } from '../job.ts';
import { newCoreOf, type Result } from '../results.ts';
import type { Report } from '../workflow.ts';

/** The operations that did not bring about what was asked. A replica that someone else deleted first is gone too. */
export async function shortfallOf({ source }: JobContext, { results }: Report): Promise<Result[]> {
  const shortfall: Result[] = [];
  for (const result of results.filter(({ outcome }) => outcome !== 'succeeded')) {
    const { operation, outcome } = result;
    if (outcome === 'needless' && operation.action === 'DELETEREPLICA') {
      const view = await source.readShard(operation);
      if (!view?.shard.replicas.some(({ name }) => name === operation.replica)) continue;
    }
    shortfall.push(result);
  }
  return shortfall;
}

export function wordShortfall(shortfall: readonly Result[]): string {
  return inLines(shortfall.map(({ operation, message }) => `Could not ${describeOperation(operation)}: ${message}.`));
}

/** 500 unless the cluster is as it was: then 409 for replicas that differ, 503 for a wait that ran out, else 400. */
export function failureOf(shortfall: readonly Result[], standing: number): RequestFailure {
  const has = (wanted: Result['code']) => shortfall.some(({ code }) => code === wanted);
  const isUntouched =
    standing === 0 &&
    shortfall.every(
      ({ outcome, code }) => outcome === 'refused' || outcome === 'needless' || code === 'replicasDiffer',
    );
  const advice = has('replicasDiffer')
    ? '\nNeither is deleted. /api/status says how to choose between them; then send the request again.'
    : '';
  const rest = standing > 0 ? `\n${counted(standing, 'other operation')} took effect.` : '';
  const status = !isUntouched ? 500 : has('replicasDiffer') ? 409 : has('gaveUpWaiting') ? 503 : 400;
  return new RequestFailure(status, `${wordShortfall(shortfall)}${advice}${rest}`);
}

/** For a plan that builds a collection or a shard. */
export function requireSuccess({ results }: Report): void {
  const shortfall = results.filter(({ outcome }) => outcome !== 'succeeded');
  // When a shard's first replica fails, the others are refused for want of a leader, which says nothing new.
  const failed = shortfall.filter(({ outcome }) => outcome === 'failed');
  if (shortfall.length > 0) throw failureOf(failed.length > 0 ? failed : shortfall, 0);
}

/** Solr's `success`, with our `operations` and `warnings` beside it. Throws unless every operation took effect. */
export async function answerFor(context: JobContext, report: Report, success: unknown): Promise<Answer> {
  const shortfall = await shortfallOf(context, report);
  if (shortfall.length > 0) throw failureOf(shortfall, report.results.length - shortfall.length);
  return {
    ...(context.dryRun ? { dryRun: true } : { success }),
    operations: report.operations.map(inPublic),
    ...(report.warnings.length > 0 && { warnings: report.warnings }),
  };
}

/** Solr's form: each node's answer under its name. Of several cores on one node, it names the last. */
export function byNode(cores: readonly { node: string; core?: string | undefined }[]): object {
  const responseHeader = { status: 0, QTime: 0 };
  return Object.fromEntries(cores.map(({ node, core }) => [node, { responseHeader, ...(core && { core }) }]));
}

/** Without core properties, which may hold passwords. */
function inPublic(operation: Operation): object {
  const { action, collection, shard } = operation;
  if (!isReplicaChange(operation)) return { action, collection, shard };
  return {
    ...{ action, collection, shard, type: operation.type },
    ...(operation.action !== 'ADDREPLICA' && { replica: operation.replica, sourceNode: operation.sourceNode }),
    ...(operation.action !== 'DELETEREPLICA' && { targetNode: operation.targetNode, core: newCoreOf(operation) }),
  };
}
