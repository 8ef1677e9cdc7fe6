import { afterAll, expect, test } from 'vitest';
import type { Replica } from '../../src/cluster/cluster.ts';
import { checkDocuments, soleTenant } from '../../src/solr/admin/documents.ts';
import { SolrHttp } from '../../src/solr/transport/http.ts';
import { buildCluster } from '../support/clusters.ts';
import { askSolr, createCollection, readReplicas } from '../support/real/collections.ts';
import { shareCluster } from '../support/real/scenario.ts';

const scenario = shareCluster({ nodes: 1 });
const http = new SolrHttp({
  requestTimeoutMs: 20_000,
  picture: () => ({ ready: true, cluster: buildCluster({ nodes: [] }) }),
});
afterAll(() => http.close());

async function coreNamed(name: string) {
  const node = scenario.cloud.node(0);
  const [placed] = await readReplicas(await createCollection(scenario.cloud, name, { layout: { shard1: [node] } }));
  const update = (body: unknown, commit = false) => askSolr(`${node.baseUrl}/${name}/update`, { commit }, body);
  const add = (ids: string[], commit = false) =>
    update(
      ids.map((id) => ({ id })),
      commit,
    );
  return { replica: { ...placed, collection: name } as Replica, update, add };
}

test("a child's uncommitted documents are found whatever their ids, and only what the parent still has is missed", async () => {
  const [parent, child] = [await coreNamed('parent'), await coreNamed('child')];
  const awkward = ['a,b', 'back\\slash', 'tenant/3!é &x=1', '"quoted" *:*'];
  await parent.add([...awkward, 'lost', 'deleted before', 'deleted after'], true);
  await parent.update({ delete: ['deleted before'] });
  await child.add([...awkward, 'deleted after']);
  await child.update({ delete: ['deleted after'] });

  const { missing, ...counts } = await checkDocuments(http, parent.replica, [child.replica]);
  expect(missing.toSorted()).toEqual(['deleted after', 'lost']);
  expect(counts).toEqual({ sampled: 6, children: [{ found: 4, deletesById: 1, deletesByQuery: 0 }] });
});

test('a core has a sole tenant only while all of its ids share a prefix', async () => {
  const { replica, add } = await coreNamed('tenants');
  expect(await soleTenant(http, replica)).toBeUndefined();
  await add(['acme!1', 'acme!~'], true);
  expect(await soleTenant(http, replica)).toBe('acme!');
  await add(['acme2!1'], true);
  expect(await soleTenant(http, replica)).toBeUndefined();
});
