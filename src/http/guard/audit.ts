import type { FastifyRequest } from 'fastify';
import { asLogged } from '../../lib/words.ts';
import type { Log } from '../../ports/runtime.ts';
import { callerOf } from '../caller.ts';
import { queryValues } from '../envelope.ts';

export const REFUSALS_LOGGED_PER_MINUTE = 10;
const MINUTE_MS = 60_000;
/** The parameters that say what a change is about. Any other may hold a secret. */
const SUBJECTS = ['action', 'id', 'node'];
const MOST_SUBJECTS = 20;

const commandsByRequest = new WeakMap<FastifyRequest, readonly string[]>();

/** Names the commands of a request's body in its line of the log. */
export function noteCommands(request: FastifyRequest, names: readonly string[]): void {
  commandsByRequest.set(request, [...new Set(names)]);
}

export function logChange(log: Log, request: FastifyRequest, status: number): void {
  const [caller, commands] = [callerOf(request), commandsByRequest.get(request)];
  const subjects = SUBJECTS.flatMap((name) => queryValues(request, name).map((value) => `${name}=${asLogged(value)}`));
  const what = [routeOf(request), ...[...subjects, ...(commands ?? [])].slice(0, MOST_SUBJECTS)].join(' ');
  log.info(
    { audit: true, caller, method: request.method, route: request.routeOptions.url, commands, status },
    `${caller} sent ${what}: answered ${status}`,
  );
}

/** Logs refusals, but so few that nobody can fill the disk with them. */
export function refusalLog(log: Log, now = Date.now): (request: FastifyRequest, why: string) => void {
  let [windowEnd, count] = [0, 0];
  return (request, why) => {
    if (now() >= windowEnd) {
      const leftOut = count - REFUSALS_LOGGED_PER_MINUTE;
      if (leftOut > 0) log.warn({ audit: true, leftOut }, `Refused requests that were not logged: ${leftOut}`);
      [windowEnd, count] = [now() + MINUTE_MS, 0];
    }
    if (++count > REFUSALS_LOGGED_PER_MINUTE) return;
    const caller = callerOf(request);
    const last = count === REFUSALS_LOGGED_PER_MINUTE ? '. Further refusals in this minute are only counted' : '';
    log.warn({ audit: true, caller }, `Refused ${routeOf(request)} from ${caller}: ${why}${last}`);
  };
}

/** The route and not the URL, which is the caller's text. */
function routeOf({ method, routeOptions }: FastifyRequest): string {
  return `${method} ${routeOptions.url ?? 'an unknown path'}`;
}
