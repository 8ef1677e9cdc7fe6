import { asyncCallsOf, type Entry } from './entry.ts';
import type { SolrTask } from './observation.ts';
import { callsSolr, type Step } from './step.ts';

/**
 * Safety rules 10 and 11. A call that is queued behind a backup runs when the backup ends, whatever has happened
 * since. So nothing is sent while another task holds the lock, and the operation says what it waits for.
 */
export function underLocks(entry: Entry, step: Step, tasks: readonly SolrTask[]): Step {
  // Safety rule 3: an unfinished copy goes at once, and no backup reads it.
  if (entry.phase === 'undoing' && !entry.complete && callsSolr(step)) return step;
  const { operation } = entry;
  if (operation.action === 'CALL' && ['COLLECTIONPROP', 'CREATEALIAS'].includes(operation.command)) return step;
  const ownIds = asyncCallsOf(entry).map(({ id }) => id);
  const ownPlace = tasks.findIndex(({ asyncId }) => asyncId !== undefined && ownIds.includes(asyncId));
  const isQueued = ownPlace >= 0 && (step.kind === 'wait' || step.kind === 'hold');
  // A comparison would be out of date by the time the lock is free.
  const wouldAct = callsSolr(step) || (step.kind === 'wait' && step.compare !== undefined);
  if (!wouldAct && !isQueued) return step;

  const { collection, shard } = operation;
  const holder = (wouldAct ? tasks : tasks.slice(0, ownPlace)).find(
    (task) => (task.shard === undefined || task.shard === shard) && !ownIds.includes(task.asyncId ?? ''),
  );
  if (!holder) return step;
  const note = describeWait(holder, collection);
  return holder.shard === undefined ? { kind: 'blocked', note, wholeCollection: true } : { kind: 'blocked', note };
}

/** As in `waiting for Solr to finish BACKUP (async id nightly) on books`. */
export function describeWait({ action, shard, asyncId }: SolrTask, collection: string): string {
  const id = asyncId === undefined ? '' : ` (async id ${JSON.stringify(asyncId.slice(0, 100))})`;
  return `waiting for Solr to finish ${action ?? 'another task'}${id} on ${collection}${shard === undefined ? '' : `/${shard}`}`;
}
