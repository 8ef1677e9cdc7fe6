import { CronExpressionParser } from 'cron-parser';
import { z } from 'zod';
import type { Instant } from '../cluster/cluster.ts';
import { messageOf } from '../lib/errors.ts';
import { parseZone } from '../triggers/scheduled/date-math.ts';

const MINUTE_MS = 60_000;

/** The minutes in which balancing may start operations. */
export interface BalanceWindow {
  readonly cron: string;
  readonly timeZone: string;
}

function checkedBy(check: (text: string) => unknown) {
  return z
    .string()
    .trim()
    .superRefine((text, context) => {
      try {
        check(text);
      } catch (error) {
        context.addIssue({ code: 'custom', message: messageOf(error) });
      }
    });
}

export const windowCron = checkedBy((cron) => {
  const advice = "expected five cron fields that match every minute of the window, such as '* 1-4 * * *'";
  if (cron.split(/\s+/).length !== 5) throw new Error(advice);
  try {
    opensAt({ cron, timeZone: 'UTC' }, 0);
  } catch (error) {
    throw new Error(`${advice} (${messageOf(error)})`, { cause: error });
  }
});
export const windowTimeZone = checkedBy(parseZone);

/** The start of the window's first minute that is not over: at most `now` while it is open. */
export function opensAt({ cron, timeZone }: BalanceWindow, now: Instant): Instant {
  const currentDate = new Date(Math.floor(now / MINUTE_MS) * MINUTE_MS - 1000);
  return CronExpressionParser.parse(cron, { currentDate, tz: parseZone(timeZone).name, hashSeed: cron })
    .next()
    .getTime();
}
