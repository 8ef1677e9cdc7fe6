import { fastify, type FastifyRequest } from 'fastify';
import { describe, expect, it, onTestFinished, vi } from 'vitest';
import { acceptAnyContentType } from '../../../src/http/body.ts';
import { accessNeeded } from '../../../src/http/collections/actions.ts';
import { checkQueriesWithZod } from '../../../src/http/json-route.ts';
import { addCollectionsRoutes } from '../../../src/http/routes/collections.ts';
import { RequestFailure, type Job } from '../../../src/requests/job.ts';
import { SolrClient } from '../../../src/solr/admin/client.ts';
import { buildCluster, type ClusterSketch } from '../../support/clusters.ts';
import { runnerRig } from '../requests/queue/runner-rig.ts';
import { answers, httpFor, stubNode, type Behaviour } from '../solr/stub-node.ts';

const PATH = '/solr/admin/collections';
const OK = { responseHeader: { status: 0 } };

async function setUp(sketch: Partial<ClusterSketch> = {}, dryRun = false) {
  const job = vi.fn<Job['run']>(async ({ params, dryRun }) => ({ params, dryRun }));
  const solr: Record<string, Behaviour> = {
    LISTALIASES: answers({ ...OK, aliases: { people: 'authors' } }),
    REQUESTSTATUS: answers({ ...OK, status: { state: 'notfound' } }),
  };
  const behaviour: Behaviour = (response, request) =>
    (solr[request.params.get('action') ?? ''] ?? answers({ ...OK, from: 'Solr' }))(response, request);
  const nodes = await Promise.all([stubNode(behaviour), stubNode(behaviour)]);
  const rig = runnerRig({ action: 'CREATE', run: job });
  const { world, log } = rig;
  world.picture = { ready: true, cluster: buildCluster({ ...sketch, nodes: nodes.map(({ name }) => name) }) };
  const picture = () => world.picture;
  const app = fastify();
  acceptAnyContentType(app);
  checkQueriesWithZod(app);
  addCollectionsRoutes(app, {
    queue: rig.instance(),
    solr: new SolrClient(httpFor(picture), { picture, log }),
    source: { readShard: async () => undefined, readTasks: async () => [] },
    status: () => ({ operations: [] }),
    dryRun,
    picture,
    paused: () => world.paused,
    log,
  });
  onTestFinished(() => app.close());
  rig.lead();
  const get = async (query: string) => {
    const response = await app.inject(`${PATH}?${query}`);
    return { code: response.statusCode, ...response.json<object>() };
  };
  const sent = (action: string) =>
    nodes.flatMap(({ received }) => received).filter(({ params }) => params.get('action') === action);
  return { ...rig, app, get, job, solr, nodes, sent };
}

const refusal = (code: number, words: string) => ({ code, error: { code, msg: expect.stringContaining(words) } });

describe('actions of our own', () => {
  it('takes the query and a form, in any case, and logs who asked without their properties', async () => {
    const { app, log } = await setUp();
    const payload = 'name=b%C3%BCcher&rule=a&rule=b+c&property.password=hunter2';
    const response = await app.inject({ method: 'POST', url: `${PATH}?action=create`, payload });
    expect(response.json()).toEqual({
      responseHeader: { status: 0, QTime: expect.any(Number) },
      params: [['action', 'create'], ...new URLSearchParams(payload)],
      dryRun: false,
    });
    expect(log.lines[0]).toMatch(/127\.0\.0\.1.* asks for CREATE name="bücher"$/);
    expect(log.lines.join()).not.toContain('hunter2');
  });

  it("fails in Solr's shape", async () => {
    const { get, job } = await setUp();
    job.mockRejectedValue(new RequestFailure(400, 'no node fits'));
    expect(await get('action=CREATE')).toEqual({
      code: 400,
      responseHeader: { status: 400, QTime: expect.any(Number) },
      error: { metadata: expect.any(Array), msg: 'no node fits', code: 400 },
    });
  });

  it('does nothing for a request that it refuses', async () => {
    const { app, get, job, world, store } = await setUp();
    expect(await get('name=books')).toMatchObject(refusal(400, 'action is a required param'));
    expect(await get('action=CREATE&wt=xml')).toMatchObject(refusal(400, 'wt=json'));
    for (const id of ['', 'a/b', 'x'.repeat(257)])
      expect(await get(`action=CREATE&async=${id}`)).toMatchObject(refusal(400, 'async must'));
    expect((await app.inject({ method: 'HEAD', url: `${PATH}?action=CREATE` })).statusCode).toBe(404);
    const large = await app.inject({ method: 'POST', url: PATH, payload: 'x'.repeat(2 ** 21) });
    expect([large.statusCode, Object.keys(large.json())]).toEqual([413, ['responseHeader', 'error']]);
    store.setReachable(false);
    expect(await get('action=CREATE')).toMatchObject(refusal(503, 'ZooKeeper is not available'));
    world.paused = 'bob has paused everything';
    expect(await get('action=CREATE&async=1')).toMatchObject(refusal(503, 'bob has paused'));
    expect(job).not.toHaveBeenCalled();
  });

  it("shares one set of async ids with Solr, and tells their status in Solr's shapes", async () => {
    const { get, job, solr, sent } = await setUp();
    job.mockResolvedValueOnce({ success: 'made' }).mockRejectedValueOnce(new RequestFailure(400, 'no node fits'));
    for (const id of ['1', '2']) expect(await get(`action=CREATE&async=${id}`)).toMatchObject({ requestid: id });
    for (const action of ['CREATE', 'RELOAD'])
      expect(await get(`action=${action}&async=1`)).toMatchObject(refusal(400, 'same requestid already exists'));
    expect(await get('action=REQUESTSTATUS&requestid=1')).toMatchObject({
      success: 'made',
      status: { state: 'completed', msg: 'found [1] in completed tasks' },
    });
    expect(await get('action=REQUESTSTATUS&requestid=2')).toMatchObject({
      code: 200,
      exception: { msg: 'no node fits', rspCode: 400 },
      status: { state: 'failed' },
    });
    expect(await get('action=DELETESTATUS&requestid=1')).toMatchObject({
      status: 'successfully removed stored response for [1]',
    });
    expect(sent('DELETESTATUS')).toEqual([]);
    for (const query of ['requestid=1', 'flush=true'])
      expect(await get(`action=DELETESTATUS&${query}`)).toMatchObject({ from: 'Solr' });
    expect(await get('action=REQUESTSTATUS&requestid=2')).toMatchObject({ status: { state: 'notfound' } });
    solr.REQUESTSTATUS = answers({ ...OK, status: { state: 'running' } });
    expect(await get('action=CREATE&async=theirs')).toMatchObject(refusal(400, 'same requestid already exists'));
  });
});

describe('other actions', () => {
  it('come back with status, content type and bytes intact', async () => {
    const { app, solr, sent } = await setUp();
    const bytes = Buffer.from([2, 0xff, 0xc3, 0]);
    solr.RELOAD = (response) => response.writeHead(409, { 'content-type': 'application/x-javabin' }).end(bytes);
    const response = await app.inject(`${PATH}?wt=javabin&action=RELOAD&x=1&x=2`);
    expect([response.statusCode, response.headers['content-type']]).toEqual([409, 'application/x-javabin']);
    expect(response.rawPayload).toEqual(bytes);
    expect(String(sent('RELOAD')[0]?.params)).toBe('wt=javabin&action=RELOAD&x=1&x=2');
  });

  it('pass a dead node by, but a write that may have arrived is not sent again', async () => {
    const { get, solr, nodes, sent } = await setUp();
    solr.RELOAD = (response) => response.destroy();
    expect(await get('action=RELOAD')).toMatchObject(refusal(504, 'may have carried'));
    expect(sent('RELOAD')).toHaveLength(1);
    nodes[0].stop();
    expect(await get('action=BACKUP')).toMatchObject({ from: 'Solr' });
    nodes[1].stop();
    expect(await get('action=BACKUP')).toMatchObject(refusal(503, 'Nothing was done'));
  });

  it('only read in a dry run', async () => {
    const { get, sent } = await setUp({}, true);
    for (const action of ['DELETE', 'SOMETHINGNEW']) {
      expect(await get(`action=${action}&name=books`)).toMatchObject(refusal(403, '--dry-run'));
      expect(sent(action)).toEqual([]);
    }
    expect(await get('action=LIST')).toMatchObject({ from: 'Solr' });
    expect(await get('action=CREATE')).toMatchObject({ dryRun: true });
  });

  const affinity = (config: object) => ({
    plugin: {
      '.placement-plugin': { class: 'org.apache.solr.cluster.placement.plugins.AffinityPlacementFactory', config },
    },
  });
  it.each([
    ['its property', { withCollection: 'authors' }, {}],
    ['the plugin', {}, affinity({ withCollection: { books: 'authors' } })],
    ['the plugin, by shard', {}, affinity({ withCollectionShards: { books: 'authors' } })],
  ])('do not delete what a collection is co-located with by %s', async (_by, own, properties) => {
    const authors = { shards: { s1: ['a'], s2: ['b'], old: { replicas: ['a'], state: 'inactive' as const } } };
    const { get } = await setUp({
      properties,
      collections: { authors, books: { shards: { s1: ['a'] }, properties: own } },
    });
    for (const query of [
      'delete&name=authors',
      'DELETE&name=people&followAliases=true',
      'DELETESHARD&collection=authors&shard=s1',
      'REINDEXCOLLECTION&name=authors&removeSource=true',
    ])
      expect(await get(`action=${query}`)).toMatchObject(refusal(400, 'co-located with collection books'));
    for (const query of ['DELETE&name=books', ...['s2', 'old'].map((s) => `DELETESHARD&collection=authors&shard=${s}`)])
      expect(await get(`action=${query}`)).toMatchObject({ from: 'Solr' });
  });
});

it.each([
  ['?action=clusterStatus', undefined, 'read'],
  ['?action=LIST', 'action=DELETE', 'read'],
  ['', 'action=LIST', 'read'],
  ['?action=DELETE&action=LIST', undefined, 'write'],
  ['?action=DELETESTATUS', undefined, 'write'],
  ['?action=SOMETHINGNEW', undefined, 'write'],
  ['', undefined, 'write'],
])('takes %j with the body %j for a %s', (query, body, access) => {
  const request = { url: PATH + query, body: body && Buffer.from(body), headers: {}, raw: { headers: {} } };
  expect(accessNeeded(request as FastifyRequest)).toBe(access);
});
