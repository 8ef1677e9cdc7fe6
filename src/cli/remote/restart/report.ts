import { spoken } from '../../../lib/words.ts';
import type { RestartReport } from '../../../responses/restarts.ts';

const WORDS: Record<RestartReport['state'], string> = {
  waiting: 'may not restart yet',
  granted: 'may restart now',
  recovering: 'is restarting',
  done: 'has restarted, and its replicas are active',
  failed: 'has failed to restart',
};

/** One line, and an indented one for each obstacle. With `now`, a grant says how long it lasts. */
export function describeRestart({ node, state, obstacles, until }: RestartReport, now?: number): string {
  const lease =
    state === 'granted' && until !== undefined && now !== undefined
      ? `, and has ${spoken(until - now)} to be back`
      : '';
  const news =
    state === 'granted' && obstacles.length > 0
      ? 'was granted, but should not restart just now'
      : `${WORDS[state]}${lease}`;
  return [`${node} ${news}.`, ...obstacles].join('\n').replaceAll('\n', '\n  ');
}
