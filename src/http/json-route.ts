import type { FastifyContextConfig, FastifyInstance, FastifyReply, FastifyRequest, FastifySchema } from 'fastify';
import { z } from 'zod';
import { requireFields } from '../autoscaling/fields.ts';
import type { JsonObject } from '../lib/json.ts';

export const NO_QUERY = z.strictObject({});

interface JsonRoute<Query, Body> extends Pick<FastifySchema, 'requestBody'>, Pick<FastifyContextConfig, 'access'> {
  readonly summary: string;
  /** Each parameter has a description. Without a schema, any query is ignored. */
  readonly query?: z.ZodType<Query>;
  /** From `responses/`. */
  readonly response: z.ZodType<Body>;
  /** For what only the page reads. Other responses are indented for a person with curl. */
  readonly compact?: boolean;
}

/** Adds a route of our own. Its two schemas check the query, type the handler, and describe the route in OpenAPI. */
export function jsonRoute<Query, Body>(
  app: FastifyInstance,
  line: `${'GET' | 'POST' | 'DELETE'} /${string}`,
  { summary, query, response, requestBody, access, compact }: JsonRoute<Query, Body>,
  answer: (query: Query, request: FastifyRequest, reply: FastifyReply) => NoInfer<Body> | Promise<NoInfer<Body>>,
): void {
  const [method = '', url = ''] = line.split(' ');
  app.route({
    method,
    url,
    schema: { summary, requestBody, success: response, ...(query && { querystring: query }) },
    config: { access },
    async handler(request, reply) {
      return sendJson(reply, await answer(request.query as Query, request, reply), compact);
    },
  });
}

export function sendJson(reply: FastifyReply, body: unknown, compact = false): FastifyReply {
  return reply.type('application/json; charset=utf-8').send(`${JSON.stringify(body, null, compact ? 0 : 2)}\n`);
}

export function checkQueriesWithZod(app: FastifyInstance): void {
  app.setValidatorCompiler<z.ZodType>(({ schema }) => (query: JsonObject) => {
    try {
      return { value: requireFields(schema, query) };
    } catch (error) {
      return { error: error as Error };
    }
  });
}
