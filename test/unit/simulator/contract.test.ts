import { directLink } from '../../../src/simulator/link.ts';
import { ModelCloud } from '../../../src/simulator/solr/cloud.ts';
import type { ModelNode, ModelShard } from '../../../src/simulator/solr/parts.ts';
import { createCollection } from '../../../src/simulator/solr/populate.ts';
import { ModelSolr } from '../../../src/simulator/solr/port.ts';
import { DEFAULT_TIMING } from '../../../src/simulator/solr/timing.ts';
import { VirtualClock } from '../../../src/simulator/virtual-clock.ts';
import { startBackup } from '../../support/simulation/backup.ts';
import { solrContract, type Subject } from '../../support/solr-contract.ts';

const clock = new VirtualClock();
const cloud = new ModelCloud(clock, DEFAULT_TIMING);
const nodes = ['a', 'b', 'c'] as const;
for (const name of nodes) cloud.addNode({ name });
const nodeOf = (name: string) => cloud.state.nodes.get(name) as ModelNode;

const model: Subject = {
  solr: new ModelSolr(cloud, directLink(cloud.clock, 'contract')),
  nodes,
  readShard: async (ref) => cloud.state.view(ref),
  async create(name, hosts, isSlow) {
    const bytes = isSlow ? 10 * DEFAULT_TIMING.copyBytesPerSecond : 1000;
    const wantedReplicas = { NRT: hosts.length, TLOG: 0, PULL: 0 };
    const [shard] = createCollection(cloud, { name, shards: 1, bytes, wantedReplicas }, hosts.map(nodeOf)).shards as [
      ModelShard,
    ];
    shard.leader = shard.replicas.find(({ node }) => node.name === hosts[0]);
    for (const replica of shard.replicas) replica.isMarkedLeader = replica === shard.leader;
  },
  write: async (collection) =>
    cloud.replication.write(cloud.state.shard({ collection, shard: 'shard1' }) as ModelShard),
  async writePast(collection, host) {
    const shard = cloud.state.shard({ collection, shard: 'shard1' }) as ModelShard;
    for (const replica of shard.replicas) replica.missesSilently = replica.node.name === host;
    cloud.replication.write(shard);
    for (const replica of shard.replicas) replica.missesSilently = false;
  },
  async backUp(collection) {
    startBackup(cloud, collection, 60_000, 'backup');
    return () => clock.run(60);
  },
  readTasks: async (collection) => cloud.overseer.tasksOn(collection),
  crash: async (name) => cloud.crash(nodeOf(name)),
  async until(description, condition) {
    for (let turn = 0; turn < 2000; turn++) {
      const value = await condition();
      if (value) return value;
      await clock.run(0.2);
    }
    throw new Error(`Waited in vain for ${description}`);
  },
};

solrContract(() => model);
