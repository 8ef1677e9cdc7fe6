import { DURATION_ADVICE, durationSeconds } from '../autoscaling/duration.ts';
import { matchNodes } from '../cluster/node-name.ts';
import { repeated } from '../lib/lenient-values.ts';
import { RequestFailure } from '../requests/job.ts';

const LONGEST_MAINTENANCE_SECONDS = 7 * 24 * 3600;

export const nodeParameter = repeated.describe('A node name, host:port or host; may repeat');

export function resolveNodes(given: readonly string[], known: readonly string[], kind: string): string[] {
  const match = given.length > 0 ? matchNodes(given, known, kind) : { problem: "Name at least one 'node'." };
  if ('problem' in match) throw new RequestFailure(400, match.problem);
  return match.nodes;
}

/** How long a node may be away. */
export function secondsOf(duration: string): number {
  const seconds = durationSeconds(duration) ?? 0;
  if (seconds > 0 && seconds <= LONGEST_MAINTENANCE_SECONDS) return seconds;
  throw new RequestFailure(400, `'duration' must be from 1s to 168h, not '${duration}'. ${DURATION_ADVICE}.`);
}
