import type { FastifyInstance, RouteOptions } from 'fastify';
import { z } from 'zod';
import { failureResponse } from '../responses/solr-style.ts';
import { pathTemplate } from './failures.ts';
import { declaredAccess } from './guard/guard.ts';
import { jsonRoute, NO_QUERY } from './json-route.ts';
import { inputSchema } from './openapi-bodies.ts';

const failed = (description: string) => ({
  description,
  content: { 'application/json': { schema: { $ref: '#/components/schemas/Failure' } } },
});

const NEEDS = {
  open: 'Needs no credentials.',
  read: 'Needs read or write credentials, where any are set.',
  write: 'Needs write credentials, where any are set.',
  varies: 'Needs read or write credentials, by what it is asked to do.',
};

/** It learns the routes as they are added, so it must come before them. */
export function addOpenApiRoute(app: FastifyInstance): void {
  const routes: RouteOptions[] = [];
  let document: Record<string, unknown> | undefined;
  // A copy, because Fastify changes the options for its HEAD and trailing-slash variants.
  app.addHook('onRoute', (route) => void routes.push({ ...route }));
  const about = { summary: 'This description of the API', query: NO_QUERY, response: z.looseObject({}) };
  jsonRoute(app, 'GET /api/openapi.json', about, () => (document ??= describe(routes)));
}

function describe(routes: readonly RouteOptions[]): Record<string, unknown> {
  const paths: Record<string, Record<string, object>> = {};
  for (const route of routes) {
    for (const method of [route.method].flat().filter((each) => each !== 'HEAD'))
      (paths[pathTemplate(route.url)] ??= {})[method.toLowerCase()] = operation(route, method);
  }
  return {
    openapi: '3.1.0',
    info: { title: 'solr-autoscaler', version: '1' },
    paths,
    components: {
      schemas: { Failure: inputSchema(failureResponse) },
      securitySchemes: { bearer: { type: 'http', scheme: 'bearer' }, basic: { type: 'http', scheme: 'basic' } },
    },
  };
}

function operation({ url, schema = {}, config }: RouteOptions, method: string): object {
  const access = declaredAccess(method, config);
  const body = method === 'GET' ? undefined : schema.requestBody;
  return {
    operationId: `${method.toLowerCase()}${url.replace(/\W+(\w?)/g, (_all, letter: string) => letter.toUpperCase())}`,
    summary: schema.summary,
    description: NEEDS[typeof access === 'function' ? 'varies' : access],
    security: access === 'open' ? [] : [{ bearer: [] }, { basic: [] }],
    parameters: [
      ...[...url.matchAll(/:(\w+)/g)].map(([, name]) => ({
        name,
        in: 'path',
        required: true,
        description: name === 'token' ? 'The setting evictionToken' : `Solr's parameter ${name}`,
        schema: { type: 'string' },
      })),
      ...(schema.querystring instanceof z.ZodType ? parameters(schema.querystring) : []),
    ],
    requestBody: body && { required: body.required, content: { 'application/json': { schema: body.schema() } } },
    responses: {
      200: {
        description: 'Success',
        content: schema.success && { 'application/json': { schema: inputSchema(schema.success) } },
      },
      ...(access !== 'open' && { 401: failed('Credentials are missing or wrong'), 403: failed('Not allowed') }),
      default: access === 'open' ? { description: 'Failure' } : failed('Failure'),
    },
  };
}

function parameters(query: z.ZodType): object[] {
  const { properties = {}, required = [] } = inputSchema(query);
  return Object.entries(properties).map(([name, property]) => {
    const { description, ...schema } = typeof property === 'object' ? property : { description: undefined };
    return { name, in: 'query', required: required.includes(name), description, schema };
  });
}
