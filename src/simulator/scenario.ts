import { z } from 'zod';
import { DURATION_ADVICE, durationSeconds } from '../autoscaling/duration.ts';
import { isJsonObject, type JsonObject } from '../lib/json.ts';

const DAY_SECONDS = 24 * 3600;

/** In seconds. */
const duration = z.string(DURATION_ADVICE).transform((text, context) => {
  const seconds = /^\d+d$/.test(text) ? parseInt(text) * DAY_SECONDS : durationSeconds(text);
  if (seconds !== undefined && seconds >= 0 && seconds <= 366 * DAY_SECONDS) return seconds;
  context.addIssue(`${DURATION_ADVICE}, or days as in "7d", up to 366`);
  return z.NEVER;
});
const count = (least: number, most: number) => z.number().int().min(least).max(most);
const name = z.string().min(1);
const names = z.union([name.transform((one) => [one]), z.array(name).min(1)], 'expected a name, or a list of names');
const cpus = z.number().positive().optional();
const costMs = z.number().min(0).optional();
const commands = z.custom<JsonObject>(isJsonObject);

const collection = z
  .strictObject({
    shards: count(1, 10_000).default(1),
    nrtReplicas: count(0, 100).optional(),
    tlogReplicas: count(0, 100).default(0),
    pullReplicas: count(0, 100).default(0),
    sizeGB: z.number().min(0).default(1),
    queryCostMs: costMs,
    indexCostMs: costMs,
    properties: z.record(z.string(), z.coerce.string()).default({}),
  })
  .transform(({ nrtReplicas, tlogReplicas: TLOG, pullReplicas: PULL, ...rest }) => ({
    ...rest,
    wantedReplicas: { NRT: nrtReplicas ?? (TLOG > 0 ? 0 : 1), TLOG, PULL },
  }))
  .refine(({ wantedReplicas: { NRT, TLOG } }) => NRT + TLOG > 0, 'expected an NRT or TLOG replica, to lead');

const generated = z.strictObject({
  nodes: count(1, 2000),
  zones: z.array(z.coerce.string()).default([]),
  diskGB: z.number().positive().default(1000),
  cpus,
  collections: z.record(z.string().regex(/^[\w.-]+$/), collection).default({}),
});
export type GeneratedCluster = z.output<typeof generated>;

const at = duration.default(0);
/** By the key that says what happens. */
const HAPPENINGS = {
  crash: z.strictObject({ at, crash: names }),
  stop: z.strictObject({ at, stop: names }),
  start: z.strictObject({ at, start: names, empty: z.boolean().default(false) }),
  add: z.strictObject({ at, add: count(1, 1000), like: name.optional() }),
  drain: z.strictObject({ at, drain: names }),
  maintenance: z.strictObject({ at, maintenance: names, for: duration }),
  releaseBrake: z.strictObject({ at, releaseBrake: z.literal(true) }),
  configure: z.strictObject({ at, configure: commands }),
  grow: z.strictObject({ at, grow: names, gbPerDay: z.number().min(0) }),
  trace: z.strictObject({ at, load: names, trace: name, scale: z.number().min(0).default(1), queryCostMs: costMs }),
  load: z.strictObject({
    at,
    load: names,
    queryCostMs: costMs,
    low: z.number().min(0),
    high: z.number().min(0).optional(),
    peak: duration.prefault('12h'),
  }),
};
export type Happening = z.output<(typeof HAPPENINGS)[keyof typeof HAPPENINGS]>;

/** Reads a value by the one schema that its keys call for, so that errors speak of that schema alone. */
function chosen<Schema extends z.ZodType>(choose: (keys: readonly string[]) => Schema | string) {
  return z.looseObject({}).transform((value, context) => {
    const schema = choose(Object.keys(value));
    if (typeof schema === 'string') return (context.addIssue(schema), z.NEVER);
    const result = schema.safeParse(value);
    for (const issue of result.error?.issues ?? []) context.addIssue({ ...issue });
    return result.success ? result.data : z.NEVER;
  });
}

const happening = chosen((keys) => {
  const found = Object.entries(HAPPENINGS).find(([key]) => keys.includes(key));
  return found?.[1] ?? `expected one of the keys ${Object.keys(HAPPENINGS).join(', ')}`;
});

export const scenarioSchema = z.strictObject({
  duration,
  seed: count(0, 2 ** 31).default(1),
  start: z.iso.datetime({ offset: true }).default('2030-01-07T00:00:00Z'),
  cluster: chosen((keys) => (keys.includes('snapshot') ? z.strictObject({ snapshot: name, cpus }) : generated)),
  autoscaling: z.union([name, commands], 'expected commands, or the name of a file').optional(),
  settings: z.looseObject({}).default({}),
  nodeProvider: z
    .strictObject({
      bootTime: duration,
      minNodes: count(1, 2000),
      maxNodes: count(1, 2000),
      step: count(1, 2000).optional(),
    })
    .refine(({ minNodes, maxNodes }) => minNodes <= maxNodes, 'minNodes is above maxNodes')
    .optional(),
  copyMBPerSecond: z.number().positive().optional(),
  timeline: z.array(happening).default([]),
});
export type Scenario = z.output<typeof scenarioSchema>;
