import type { ExecutionOptions } from '../../actions/action.ts';
import { spoken } from '../../lib/words.ts';
import { describeOperation } from '../../operations/kinds.ts';
import type { Batch } from '../execution/batch.ts';
import type { Executor } from '../execution/executor.ts';
import type { LeaderContext } from '../leader-context.ts';

const TIMEOUT_CHECK_MS = 1000;

/** A timeout is a warning, or fails the action. Either way the operation itself is carried to its end, once. */
export async function watchForTimeouts(
  batch: Batch,
  { taskTimeoutMs, taskTimeoutFail }: ExecutionOptions,
  executor: Executor,
  { clock, term, log }: LeaderContext,
  over: AbortSignal,
): Promise<void> {
  const warned = new Set<string>();
  while (!over.aborted && term.isCurrent()) {
    for (const { entry, origin } of executor.runs()) {
      if (origin !== batch.origin || term.now() - entry.startedAt < taskTimeoutMs || warned.has(entry.id)) continue;
      warned.add(entry.id);
      const overdue = `it has taken longer than taskTimeoutSeconds (${spoken(taskTimeoutMs)}), and goes on while it progresses`;
      log.warn({ operationId: entry.id }, `Still working to ${describeOperation(entry.operation)}: ${overdue}`);
      if (taskTimeoutFail) batch.withdraw(overdue);
    }
    await clock.sleep(TIMEOUT_CHECK_MS, over);
  }
}
