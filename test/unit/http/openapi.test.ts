import { expect, it, onTestFinished } from 'vitest';
import { overviewResponse } from '../../../src/responses/overview.ts';
import { snapshotResponse } from '../../../src/responses/placement.ts';
import {
  configResponse,
  diagnosticsResponse,
  failureResponse,
  historyResponse,
  suggestionsResponse,
} from '../../../src/responses/solr-style.ts';
import { TRIGGER_TYPES } from '../../../src/triggers/registry.ts';
import { startSimulatedApi } from '../../support/simulated-api.ts';
import { CONFIG, startGuarded } from './guarded-api.ts';

it('describes every route, each with a summary', async () => {
  const { send } = await startGuarded();
  const { openapi, paths } = (await send('/api/openapi.json')).json();
  expect(openapi).toBe('3.1.0');
  const served = /The paths are (.*)\.$/.exec((await send('/nowhere')).json().error.msg)?.[1]?.split(', ') ?? [];
  expect(Object.keys(paths).sort()).toEqual(served.sort());
  const ids: string[] = [];
  for (const path of served) {
    for (const { summary, operationId, parameters, responses } of Object.values<typeof paths>(paths[path])) {
      expect(summary, path).toMatch(/\w/);
      for (const { name, description } of parameters) expect(description, `${path} ${name}`).toMatch(/\w/);
      const isJson = /^\/(api|solr|health)\//.test(path);
      expect(responses[200].content?.['application/json'].schema.type, path).toBe(isJson ? 'object' : undefined);
      ids.push(operationId);
    }
  }
  expect(new Set(ids).size).toBe(ids.length);
});

it('takes parameters and bodies from the schemas that check them', async () => {
  const { paths } = (await (await startGuarded()).send('/api/openapi.json')).json();
  expect(paths['/api/explain'].get.parameters).toMatchObject([
    { name: 'collection', required: true, schema: { type: 'string' } },
    { name: 'shard', required: true },
    { name: 'type', required: false },
  ]);
  expect(paths['/health/live'].get.security).toEqual([]);
  const commands = paths[CONFIG].post.requestBody.content['application/json'].schema.properties;
  for (const [name, schema] of Object.entries(commands)) expect(schema, name).not.toEqual({});
  const triggers: { title: string; properties: object }[] = commands['set-trigger'].anyOf[0].anyOf;
  expect(triggers.map(({ title }) => title)).toEqual(TRIGGER_TYPES.map(({ event }) => event));
  const keys = triggers.flatMap(({ properties }) => Object.keys(properties));
  expect(keys).toEqual(expect.arrayContaining(['aboveDocs', 'metric', 'aboveRate', 'every', 'preferredOperation']));
});

it.each([
  [CONFIG, configResponse],
  [`${CONFIG}/diagnostics`, diagnosticsResponse],
  [`${CONFIG}/suggestions`, suggestionsResponse],
  [`${CONFIG}/history`, historyResponse],
  ['/api/overview', overviewResponse],
  ['/api/snapshot', snapshotResponse],
  ['/nowhere', failureResponse],
])('%s answers as its schema says, after a lost node', async (path, schema) => {
  const { app, clock, cloud, node } = await startSimulatedApi(
    { nodes: 4, collections: { books: { shards: 2, nrtReplicas: 2 } } },
    { 'set-trigger': { name: 'lost', event: 'nodeLost', waitFor: '1s' } },
  );
  onTestFinished(() => app.close());
  cloud.stop(node(1));
  await clock.run(60);
  const answer = app.inject(path);
  await Promise.all([answer, clock.run(2)]);
  expect(schema.safeParse((await answer).json()).error).toBeUndefined();
});
