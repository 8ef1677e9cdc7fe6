// `npm run test:chaos [-- MINUTES [SEED]]`: real faults on a real cluster, under indexing, with two daemons.
import assert from 'node:assert/strict';
import { copyFileSync, mkdtempSync } from 'node:fs';
import { constants, tmpdir } from 'node:os';
import { join } from 'node:path';
import { Random } from '../../src/simulator/random.ts';
import { createCollection, readLayout } from '../support/real/collections.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments, startIndexing } from '../support/real/documents.ts';
import { startSolrCloud } from '../support/real/solr-cloud.ts';
import { startEnsemble } from '../support/real/zookeeper-ensemble.ts';
import { waitFor } from '../support/wait.ts';
import { Daemons } from './daemons.ts';
import { harassCluster, harassDaemons, say } from './faults.ts';
import { Requests } from './requests.ts';

const SHARDS = 4;
const COPIES = 2;

// Exiting is all the clean-up there is: the launcher ends its processes and removes its folders on exit.
for (const signal of ['SIGINT', 'SIGTERM'] as const)
  process.on(signal, () => process.exit(128 + constants.signals[signal]));

const [minutes = 10, seed = Date.now() % 1_000_000] = process.argv.slice(2).map(Number);
say(`${minutes} minutes of chaos, seed ${seed}`);
const ensemble = await startEnsemble({ syncLimitMs: 4000 });
// Solr's own wait. With a short one, a stale replica takes the lead during any outage, and Solr loses documents by itself.
const cloud = await startSolrCloud({ nodes: 4, leaderVoteWaitMs: 180_000, zooKeeper: ensemble });
process.prependListener('exit', (code) => {
  if (code !== 1) return;
  const folder = mkdtempSync(join(tmpdir(), 'chaos-logs-'));
  for (const { name, logFile } of cloud.nodes) copyFileSync(logFile, join(folder, `${name.replace(':', '-')}.log`));
  say(`Failed. Solr's logs are in ${folder}`);
});
const books = await createCollection(cloud, 'books', { shards: SHARDS, nrt: COPIES });
const early = await indexDocuments(books, 1000);
const daemons = await Daemons.start(cloud.zkHost, {
  'set-trigger': [
    { name: 'lost', event: 'nodeLost', waitFor: '3s' },
    { name: 'added', event: 'nodeAdded', waitFor: '2s' },
    { name: 'down', event: 'replicaLost', waitFor: '30s' },
  ],
  'set-properties': { triggerCooldownPeriodSeconds: 1 },
});

const indexing = startIndexing(books, { mostMinutes: minutes + 30 });
const requests = new Requests(books, daemons);
const end = AbortSignal.timeout(minutes * 60_000);
await Promise.all([
  harassCluster(books, ensemble, indexing, new Random(seed), end),
  harassDaemons(daemons, new Random(seed + 1), end),
  requests.run(new Random(seed + 2), end),
]);
const ids = [...early, ...(await indexing.stop())];

say('The faults are over');
await waitFor(
  'the cluster to converge',
  async () => {
    const { operations, triggers } = await daemons.leaderStatus();
    assert.deepEqual([operations, triggers.filter(({ current }) => current)], [[], []]);
    const states = Object.values(await readLayout(books)).map((replicas) => replicas.map(({ state }) => state));
    assert.deepEqual(states, Array(SHARDS).fill(Array(COPIES).fill('active')));
    return true;
  },
  600_000,
);
await expectEveryDocumentOnEveryReplica(books, ids);
say(`Passed: all ${ids.length} acknowledged documents are on every replica, and none is surplus or down.`);
say(
  `The daemons finished ${daemons.count(/^Done in/)} operations, gave up ${daemons.count(/^Could not/)} and took over ${daemons.count(/^Taking over/)}.`,
);
say(
  `Requests: ${[...requests.tally]
    .map(([outcome, count]) => `${outcome} ${count}`)
    .sort()
    .join(', ')}.`,
);
process.exit(0);
