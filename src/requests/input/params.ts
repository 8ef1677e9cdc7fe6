import type { z } from 'zod';
import { RequestFailure, type Params } from '../job.ts';

/** Solr reads the first value of a parameter that is given several times. */
export function first(params: Params, name: string): string | undefined {
  return params.find(([key]) => key === name)?.[1];
}

export function all(params: Params, name: string): string[] {
  return params.filter(([key]) => key === name).map(([, value]) => value);
}

export function without(params: Params, ...names: string[]): Params {
  return params.filter(([key]) => !names.includes(key));
}

/** The schema sees each name's first value. Throws a 400 that names the parameter. */
export function parseParams<Schema extends z.ZodType>(schema: Schema, params: Params): z.output<Schema> {
  const result = schema.safeParse(Object.fromEntries(params.toReversed()));
  if (result.success) return result.data;
  const faults = result.error.issues.map(({ path: [key], message }) => {
    if (key === undefined) return message;
    const name = String(key);
    const value = first(params, name);
    return value === undefined
      ? `Missing required parameter: ${name}`
      : `Invalid value ${JSON.stringify(value)} for ${name}: ${message}`;
  });
  throw new RequestFailure(400, faults.join('; '));
}
