import { expect, test } from 'vitest';
import { whyNoDelete } from '../../../src/operations/safety.ts';
import { buildCluster, withReplicaProperties } from '../../support/clusters.ts';

function refusalToDeleteOn(nodes: string[], properties: Record<string, string>) {
  const sketch = { nodes, collections: { books: { shards: { s1: ['a', 'b*'] } } } };
  const { liveNodes, collections } = withReplicaProperties(buildCluster(sketch), properties);
  const collection = collections.get('books') ?? expect.unreachable();
  const [shard = expect.unreachable()] = collection.shards;
  const probes = new Map(shard.replicas.map(({ core }) => [core, { holdsDocuments: true, progressCounters: '' }]));
  return whyNoDelete(
    { liveNodes, collection, shard, terms: new Map() },
    shard.replicas[0] ?? expect.unreachable(),
    probes,
  );
}

test('an index on shared storage that another replica uses is not erased', () => {
  const shared = { shared_storage: 'true', dataDir: 'hdfs://store/books/core_node1/data/' };
  expect(refusalToDeleteOn(['a', 'b'], shared)).toContain('core_node2 on b has the same data folder');
  expect(refusalToDeleteOn(['b'], shared)).toBeUndefined();
  expect(refusalToDeleteOn(['a', 'b'], { dataDir: '/var/solr/books' })).toBeUndefined();
});
