import { expect, it } from 'vitest';
import { asV1, V2_ROUTES, type V2Route } from '../../../src/http/collections/v2.ts';
import { startApi } from '../../support/api.ts';

const routeAt = (path: string) => V2_ROUTES.find((route) => route.path === path) as V2Route;

it.each([
  [
    '/api/collections',
    {
      name: 'b',
      config: 'c',
      router: { name: 'implicit' },
      shardNames: ['x', 'y'],
      createReplicas: false,
      properties: { p: 1 },
    },
    'CREATE&name=b&collection.configName=c&router.name=implicit&shards=x,y&createNodeSet=EMPTY&property.p=1',
  ],
  ['/api/c', { create: { name: 'b', numShards: 2, alias: null } }, 'CREATE&name=b&numShards=2'],
  ['/api/c/:collection', { modify: { replicationFactor: 3 } }, 'MODIFYCOLLECTION&replicationFactor=3'],
  ['/api/c/:collection/shards', { name: 's', nodeSet: ['a'] }, 'CREATESHARD&shard=s&createNodeSet=a'],
  ['/api/c/:collection/shards', { split: { splitKey: 'k!' } }, 'SPLITSHARD&split.key=k!'],
  [
    '/api/backups/:name/restore',
    { collection: 'b', 'create-collection': { config: 'c' } },
    'RESTORE&collection=b&collection.configName=c',
  ],
  ['/api/cluster/nodes/:sourceNode/replace', { targetNodeName: 'b' }, 'REPLACENODE&targetNode=b'],
])('%s with %j is %s', (path, body, v1) => {
  expect(asV1(routeAt(path), [], body)).toEqual([...new URLSearchParams(`action=${v1}`)]);
});

it('sends a command or a call that is not ours to Solr', async () => {
  const { app } = startApi();
  const command = await app.inject({ method: 'POST', url: '/api/c/books', payload: '{"rebalance-leaders": {}}' });
  expect(command.json().error).toMatchObject({ code: 400, msg: expect.stringContaining('to a Solr node') });
  expect((await app.inject('/api/collections')).json().error).toMatchObject({
    code: 404,
    msg: expect.stringContaining('to a Solr node'),
  });
});
