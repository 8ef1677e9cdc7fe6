import { z } from 'zod';
import type { Json } from '../lib/json.ts';
import { numeric, splitNames } from '../lib/lenient-values.ts';
import { RISK_KINDS } from '../responses/risks.ts';
import { windowCron, windowTimeZone } from './balance-window.ts';
import type { SchedulerProperties } from './config.ts';
import { collecting, requireFields } from './fields.ts';

const WEEK_SECONDS = 7 * 24 * 3600;

const acceptedRisk = z
  .string()
  .refine(
    (entry) => RISK_KINDS.some((kind) => entry === kind || entry.startsWith(`${kind}:`)),
    `expected KIND or KIND:SUBJECT, of the kinds ${RISK_KINDS.join(', ')}`,
  );

const knownProperties = z.object({
  triggerScheduleDelaySeconds: numeric(z.number().min(0.1).max(WEEK_SECONDS)).default(1),
  triggerCooldownPeriodSeconds: numeric(z.number().min(0).max(WEEK_SECONDS)).default(5),
  maxComputeOperations: numeric(z.number().int()).optional(),
  balanceWindow: windowCron.optional(),
  balanceWindowTimeZone: windowTimeZone.default('UTC'),
  acceptedRisks: z
    .union([z.string().transform(splitNames), z.array(z.string())])
    .pipe(z.array(acceptedRisk))
    .optional(),
  triggerCorePoolSize: numeric(z.number().int().positive()).optional(),
  actionThrottlePeriodSeconds: numeric(z.number().min(0)).optional(),
});

export const KNOWN_PROPERTIES = Object.keys(knownProperties.shape);
export const PROPERTIES_WITHOUT_EFFECT = ['triggerCorePoolSize', 'actionThrottlePeriodSeconds'];

/** Throws `InvalidInput` for a bad value of a known property. Any other property may hold anything. */
export function checkProperty(key: string, value: Json): void {
  if (KNOWN_PROPERTIES.includes(key)) requireFields(knownProperties, { [key]: value });
}

/** A stored value that is not valid is added to `problems`, and its default applies. */
export function parseProperties(stored: ReadonlyMap<string, Json>, problems: string[]): SchedulerProperties {
  const valid = [...stored].filter(([key, value]) => {
    const errors: string[] = [];
    collecting(errors, () => checkProperty(key, value));
    if (errors.length > 0) problems.push(`Property ${errors.join(' ')} Its default applies.`);
    return errors.length === 0;
  });
  const properties = knownProperties.parse(Object.fromEntries(valid));
  const cap = properties.maxComputeOperations;
  return {
    checkIntervalMs: properties.triggerScheduleDelaySeconds * 1000,
    cooldownMs: properties.triggerCooldownPeriodSeconds * 1000,
    maxComputeOperations: cap === undefined ? undefined : cap < 0 ? Infinity : Math.max(1, cap),
    ...(properties.acceptedRisks && { acceptedRisks: properties.acceptedRisks }),
    ...(properties.balanceWindow && {
      balanceWindow: { cron: properties.balanceWindow, timeZone: properties.balanceWindowTimeZone },
    }),
  };
}
