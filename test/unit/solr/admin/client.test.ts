import { describe, expect, test } from 'vitest';
import type { Replica } from '../../../../src/cluster/cluster.ts';
import type { SolrCall } from '../../../../src/operations/observation.ts';
import type { Picture } from '../../../../src/ports/cluster-source.ts';
import { SolrClient } from '../../../../src/solr/admin/client.ts';
import { buildCluster } from '../../../support/clusters.ts';
import { keptLog } from '../../../support/kept-log.ts';
import { answers, hangs, hangsUp, httpFor, stubNode, type Behaviour } from '../stub-node.ts';

const ok = { responseHeader: { status: 0 } };
const shard = { collection: 'books', shard: 'shard1' };
const call: SolrCall = { action: 'ADDREPLICA', ...shard, node: 'b:1_solr', type: 'PULL', core: 'books_p9' };
const fails = (status: number, msg: string) => answers({ error: { msg, code: status } }, status);

async function clientOf(...behaviours: Behaviour[]) {
  const nodes = await Promise.all(behaviours.map((each) => stubNode(each)));
  const cluster = buildCluster({ nodes: nodes.map(({ name }) => name) });
  const picture = (): Picture => ({ ready: true, cluster });
  const replica: Replica = {
    ...shard,
    name: 'core_node2',
    core: 'books_shard1_replica_n1',
    node: nodes[0]?.name ?? '',
    type: 'NRT',
    state: 'active',
    leader: true,
  };
  return { nodes, replica, solr: new SolrClient(httpFor(picture), { picture, log: keptLog() }) };
}

describe('submit', () => {
  test('sends the call under its id, and nothing else', async () => {
    const { solr, nodes } = await clientOf(answers(ok));
    expect(await solr.submit(call, 'id-1')).toEqual({ accepted: true });
    expect(Object.fromEntries(nodes[0]?.received[0]?.params ?? [])).toEqual({
      wt: 'json',
      action: 'ADDREPLICA',
      ...shard,
      node: 'b:1_solr',
      type: 'PULL',
      name: 'books_p9',
      async: 'id-1',
    });
  });

  test('takes the 200 with which Solr before 9.3 reports a known id as acceptance', async () => {
    const { solr } = await clientOf(answers({ ...ok, error: 'Task with the same requestid already exists.' }));
    expect(await solr.submit(call, 'id')).toEqual({ accepted: true });
  });

  test.each([
    [fails(400, 'Missing required parameter: shard'), 'Missing required parameter: shard'],
    [answers('<title>Error 401 require authentication</title>', 401), 'require authentication'],
  ])('reports a refusal, and asks no other node (%#)', async (behaviour, words) => {
    const { solr, nodes } = await clientOf(behaviour, answers(ok));
    expect(await solr.submit(call, 'id')).toMatchObject({ accepted: false, message: expect.stringContaining(words) });
    expect(nodes[1]?.received).toEqual([]);
  });

  test.each<[string, Behaviour]>([
    ['Session expired', fails(500, 'Session expired')],
    ['HTTP 404', answers('<h1>Not Found</h1>', 404)],
    ['HTTP 200: Welcome', answers('<h1>Welcome</h1>')],
    ['did not answer', hangsUp],
  ])('rejects when the outcome is open: %s', async (words, behaviour) => {
    const { solr } = await clientOf(behaviour);
    await expect(solr.submit(call, 'id')).rejects.toThrow(words);
  });

  test('believes no refusal while another node may have queued the call', async () => {
    const { solr } = await clientOf(fails(500, 'Connection loss'), fails(400, 'No'));
    await expect(solr.submit(call, 'id')).rejects.toThrow('may have queued');
  });

  test('passes over a crashed node', async () => {
    const { solr, nodes } = await clientOf(hangs, fails(400, 'No'));
    nodes[0]?.stop();
    expect(await solr.submit(call, 'id')).toEqual({ accepted: false, message: 'No', httpStatus: 400 });
  });

  test('passes over a frozen node for good, and keeps the id taken that it would use on thawing', async () => {
    const { solr, nodes } = await clientOf(hangs, answers(ok));
    for (const id of ['doubtful', 'plain']) {
      expect(await solr.submit(call, id)).toEqual({ accepted: true });
      await solr.forgetRequest(id);
    }
    expect(nodes[0]?.received).toHaveLength(1);
    expect(nodes[1]?.received.flatMap(({ params }) => params.getAll('requestid'))).toEqual(['plain']);
  });

  test('reaches a working node behind more broken ones than one call tries', async () => {
    const { solr } = await clientOf(...Array<Behaviour>(5).fill(fails(503, 'No ZooKeeper')), answers(ok));
    await expect(solr.submit(call, 'id')).rejects.toThrow('No ZooKeeper');
    expect(await solr.submit(call, 'id')).toEqual({ accepted: true });
  });

  test('says so when no node is live', async () => {
    await expect((await clientOf()).solr.submit(call, 'id')).rejects.toThrow('no Solr node is live');
  });
});

describe('requestStatus', () => {
  const failed = (message: string) => ({ state: 'failed', message });
  test.each([
    ['running', {}, { state: 'running' }],
    ['completed', { success: { a: { STATUS: 'completed' } } }, { state: 'completed' }],
    ['completed', { failure: 'Disk full' }, failed('Disk full')],
    ['completed', { failure: { a: 'Disk full', b: 'Disk full', c: 'No core' } }, failed('Disk full; No core')],
    ['completed', { exception: { msg: 'Bad shard', rspCode: 400 } }, { ...failed('Bad shard'), httpStatus: 400 }],
    ['completed', { success: { a: { STATUS: 'failed', Response: 'No config' } } }, failed('No config')],
    ['failed', {}, failed('Solr gave no reason')],
  ])('reads %s with %j', async (state, result, expected) => {
    const { solr } = await clientOf(answers({ ...ok, ...result, status: { state, msg: 'found' } }));
    expect(await solr.requestStatus('id')).toEqual(expected);
  });
});

describe('probeCore', () => {
  const core =
    (metrics: Behaviour, replication = answers(ok)): Behaviour =>
    (response, request) =>
      (request.path.endsWith('/metrics') ? metrics : replication)(response, request);
  const empty = {
    'UPDATE.updateHandler.cumulativeAdds:count': 0,
    'SEARCHER.searcher.maxDoc': 0,
    'TLOG.state': 3,
    'INDEX.sizeInBytes': 69,
  };
  const counters = (values: object) => {
    const entries = Object.entries({ ...empty, ...values });
    return answers({
      metrics: Object.fromEntries(entries.map(([key, value]) => [`solr.core.books.shard1.replica_n1:${key}`, value])),
    });
  };

  test.each([
    [{}, false],
    [{ 'UPDATE.updateHandler.cumulativeAdds:count': 1 }, true],
    [{ 'SEARCHER.searcher.maxDoc': 1 }, true],
    [{ 'SEARCHER.searcher.maxDoc': null }, false],
    [{ 'INDEX.sizeInBytes': 2000 }, true],
    [{ 'INDEX.sizeInBytes': null }, true],
    [{ 'TLOG.state': 0 }, true],
  ])('with %j, holdsDocuments is %s', async (values, holdsDocuments) => {
    const { solr, replica } = await clientOf(core(counters(values)));
    expect(await solr.probeCore(replica)).toMatchObject({ holdsDocuments });
  });

  test.each(['TLOG.replay.ops:count', 'TLOG.applyingBuffered.ops:count', 'UPDATE.updateHandler.cumulativeAdds:count'])(
    'the mark follows %s',
    async (metric) => {
      let count = 0;
      const { solr, replica } = await clientOf(core((...exchange) => counters({ [metric]: count })(...exchange)));
      const before = await solr.probeCore(replica);
      expect(await solr.probeCore(replica)).toEqual(before);
      count++;
      expect((await solr.probeCore(replica))?.progressCounters).not.toBe(before?.progressCounters);
    },
  );

  test('with metrics disabled a core still answers, and looks neither empty nor stalled', async () => {
    const { solr, replica } = await clientOf(core(answers({ error: 'metrics collection is disabled' })));
    const first = await solr.probeCore(replica);
    expect(first).toMatchObject({ holdsDocuments: true });
    expect((await solr.probeCore(replica))?.progressCounters).not.toBe(first?.progressCounters);
  });

  test.each([core(fails(500, 'Busy')), core(counters({}), fails(503, 'Loading'))])(
    'half an answer is none (%#)',
    async (behaviour) => {
      const { solr, replica } = await clientOf(behaviour);
      expect(await solr.probeCore(replica)).toBeUndefined();
    },
  );
});

test('unloadCore rejects unless the node took the order', async () => {
  const { solr, replica } = await clientOf(fails(503, 'Shutting down'));
  await expect(solr.unloadCore(replica)).rejects.toThrow('Shutting down');
});
