import { expect, test } from 'vitest';
import { SimulatedCluster } from '../../support/simulated-cluster.ts';

const SHARD = { collection: 'books', shard: 'shard1' };
const nodes = ['a', 'b', 'c'].map((name) => ({ name, freeGB: 100 }));

test("a move gives the new replica its source's properties", async () => {
  const cluster = new SimulatedCluster({
    nodes,
    collections: { books: { shards: { shard1: ['a*', 'b'] }, shardGB: 0.2 } },
  });
  const source = Object.assign(cluster.replica(SHARD, 'b'), { properties: { 'property.preferredleader': 'true' } });
  cluster.cloud.state.collectionChanged(source.shard.collection);
  await cluster.request(`MOVEREPLICA&collection=books&replica=${source.name}&targetNode=c`);
  expect(cluster.replica(SHARD, 'c').properties).toEqual(source.properties);
});

test('a new node that is slow to give its attributes is filled once it has', async () => {
  const cluster = new SimulatedCluster(
    { nodes: nodes.slice(0, 1), collections: { books: { shards: { shard1: ['a*'], shard2: ['a*'] }, shardGB: 0.2 } } },
    {
      'set-cluster-policy': [{ replica: 0, 'sysprop.pool': 'admin' }],
      'set-trigger': { name: 'fill', event: 'nodeAdded' },
    },
  );
  await cluster.run(15);
  const slow = Object.assign(cluster.cloud.addNode({ ...cluster.node('a'), name: 'slow' }), { isMute: true });
  await cluster.run(60);
  expect(cluster.status().problems).toContainEqual(
    expect.objectContaining({ message: expect.stringContaining('not been read from slow') }),
  );
  slow.isMute = false;
  await cluster.until(() => slow.replicas.size === 1);
});
