import { expect, test } from 'vitest';
import { checkShardDelete } from '../../../src/http/collections/shard-delete.ts';
import type { CollectionSketch } from '../../support/clusters.ts';
import { SimulatedCluster } from '../../support/simulated-cluster.ts';
import { startBackup } from '../../support/simulation/backup.ts';

const nodes = ['a', 'b'].map((name) => ({ name, freeGB: 100 }));
const range = (min: number, max: number) => ({ range: { min, max } });
const parent = { replicas: ['a*'], state: 'inactive', ...range(0, 99) } as const;
const left = { replicas: ['a*'], ...range(0, 49) };
const right = { replicas: ['b*'], ...range(50, 99) };
const withShards = (shards: CollectionSketch['shards']) =>
  new SimulatedCluster({ nodes, collections: { books: { shards, shardGB: 1 } } });

async function check(cluster: SimulatedCluster, shard: string, query = '') {
  await cluster.run(0);
  const call = {
    action: 'DELETESHARD',
    params: [...new URLSearchParams(query)],
    caller: 'ann',
    gone: new AbortController().signal,
  };
  return cluster.settle(checkShardDelete({ collection: 'books', shard }, call, cluster.daemon.api.collections));
}
const refusal = (status: number, words: string) => ({ status, message: expect.stringContaining(words) });

test('a parent whose children serve its range is passed on, and so is a partition of the implicit router', async () => {
  await expect(check(withShards({ parent, left, right }), 'parent')).resolves.toBeUndefined();
  await expect(check(withShards({ may: ['a*'] }), 'may')).resolves.toBeUndefined();
});

test.each<[string, CollectionSketch['shards']]>([
  ['do not cover its whole range', { parent, left }],
  ['right has no usable leader', { parent, left, right: { ...right, replicas: ['dead*'] } }],
])('a parent is kept when active shards %s, unless the caller insists', async (words, shards) => {
  const cluster = withShards(shards);
  await expect(check(cluster, 'parent')).rejects.toMatchObject(refusal(409, words));
  await check(cluster, 'parent', 'force=true');
  expect(cluster.log.lines).toContainEqual(expect.stringMatching(/^warn ann has books\/parent deleted by force/));
});

test('a child is kept during its split, and a parent whose children failed their check after it', async () => {
  const cluster = withShards({ shard1: { replicas: ['a*'], ...range(0, 99) } });
  cluster.cloud.splitsLoseDocuments = true;
  const id = await cluster.submit('SPLITSHARD&collection=books&shard=shard1');
  await cluster.run(10);
  await expect(check(cluster, 'shard1_0')).rejects.toMatchObject(refusal(409, 'the split of shard1 is not over'));
  await expect(cluster.answerTo(id)).rejects.toThrow('the children lack');
  await expect(check(cluster, 'shard1')).rejects.toMatchObject(refusal(409, 'the children lack'));
});

test('no delete is queued behind a backup, even by force', async () => {
  const cluster = withShards({ parent, left, right });
  startBackup(cluster.cloud, 'books', 60_000, 'nightly');
  await expect(check(cluster, 'parent', 'force=true')).rejects.toMatchObject(refusal(503, 'BACKUP'));
});
