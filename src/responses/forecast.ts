import { z } from 'zod';
import { instant, list, openEnum } from './fields.ts';

const cpu = z.number().nullable().describe("The whole cluster's load, in CPUs");

export const forecastResponse = z.object({
  state: openEnum(['learning', 'active', 'stoodDown']).describe('Only an active forecast adds capacity'),
  reason: z.string(),
  rhythm: openEnum(['daily', 'weekly']).nullable(),
  error: z.number().nullable().describe('How far off it has been an hour ahead, as a fraction of the load'),
  sameAsNowError: z.number().nullable().describe('The same for assuming that the load stays as it is'),
  slotMs: z.number().describe('Each point is the mean over this long, from its `at`. Null is unknown'),
  lastDay: list(z.object({ at: instant, cpu, nodes: z.number().nullable() })),
  nextDay: list(z.object({ at: instant, cpu })),
  disks: list(
    z.object({
      node: z.string(),
      freeBytes: z.number(),
      bytesPerDay: z.number(),
      fullAt: instant.nullable().describe('Null if not within a year'),
    }),
  ).describe('The first to be full first'),
});
export type ForecastReport = z.infer<typeof forecastResponse>;
