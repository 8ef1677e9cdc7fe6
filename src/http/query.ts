import type { FastifyInstance } from 'fastify';
import { z } from 'zod';
import { requireFields } from '../autoscaling/fields.ts';
import type { JsonObject } from '../autoscaling/json/json.ts';

/**
 * A route declares its query as a zod schema in `schema.querystring`, with a description for each parameter. That one
 * schema checks the request, types the handler, and is what the OpenAPI description is generated from.
 */
export function checkQueriesWithZod(app: FastifyInstance): void {
  app.setValidatorCompiler<z.ZodType>(({ schema }) => (query: JsonObject) => {
    try {
      return { value: requireFields(schema, query) };
    } catch (error) {
      return { error: error as Error };
    }
  });
}

/** A parameter that may be given any number of times. */
export const repeated = z
  .union([z.string(), z.array(z.string())])
  .default([])
  .transform((values) => [values].flat());
