import { afterAll, beforeAll } from 'vitest';
import { SolrClient } from '../../src/solr/admin/client.ts';
import { SolrHttp } from '../../src/solr/transport/http.ts';
import { ClusterWatch } from '../../src/zookeeper/cluster-watch.ts';
import { ZooKeeperSession } from '../../src/zookeeper/session.ts';
import { keptLog } from '../support/kept-log.ts';
import { holdBackup } from '../support/real/backups.ts';
import { createCollection, replicaOn } from '../support/real/collections.ts';
import { indexPast } from '../support/real/differences.ts';
import { fillForSlowCopy, indexDocuments, slowCopies } from '../support/real/documents.ts';
import { startSolrCloud, type SolrNode } from '../support/real/solr-cloud.ts';
import { solrContract, type Subject } from '../support/solr-contract.ts';
import { waitFor } from '../support/wait.ts';

let real: Subject;
let stop: () => Promise<unknown>;

beforeAll(async () => {
  // The wait outlasts the change of Overseer, so that the add is still unfinished then.
  const cloud = await startSolrCloud({ nodes: 3, leaderVoteWaitMs: 15_000 });
  const log = keptLog();
  const session = new ZooKeeperSession({ connectString: cloud.zkHost, sessionTimeoutMs: 30_000, log });
  const watch = new ClusterWatch(session, { log });
  const picture = () => watch.picture();
  const http = new SolrHttp({ requestTimeoutMs: 20_000, picture });
  stop = () => Promise.all([http.close(), session.close()]).then(() => cloud.stop());
  session.start();
  watch.start();
  await waitFor('the picture', () => picture().ready);

  const nodeOf = (name: string) => cloud.nodes.find((node) => node.name === name) as SolrNode;
  real = {
    solr: new SolrClient(http, { picture, log }),
    nodes: [cloud.node(0).name, cloud.node(1).name, cloud.node(2).name],
    readShard: (ref) => watch.readShard(ref),
    async create(name, hosts, isSlow) {
      const collection = await createCollection(cloud, name, {
        layout: { shard1: hosts.map(nodeOf) },
        params: slowCopies,
      });
      return isSlow ? fillForSlowCopy(collection, 8) : indexDocuments(collection, 20);
    },
    write: (name) => indexDocuments({ cloud, name }, 1),
    writePast: async (name, node) => indexPast({ cloud, name }, await replicaOn(nodeOf(node), { cloud, name }), 3),
    backUp: async (name) => (await holdBackup({ cloud, name })).release,
    readTasks: (name) => watch.readTasks(name),
    crash: (name) => nodeOf(name).kill(),
    until: (description, condition) => waitFor(description, condition) as never,
  };
});

afterAll(() => stop?.());

solrContract(() => real);
