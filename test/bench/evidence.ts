import { askSolr, coreUrl, createCollection, leaderOf, type TestCollection } from '../support/real/collections.ts';
import { startDaemon, type Daemon } from '../support/real/daemon.ts';
import { commit, startIndexing } from '../support/real/documents.ts';
import { startSolrCloud, type SolrNode } from '../support/real/solr-cloud.ts';
import { duration, type Row, type Suite } from './suite.ts';

const DOCUMENTS = 1_000_000;
const BATCH = 10_000;

/** What comparing indexes adds to the move of a shard's leader, which takes three comparisons. */
export const evidenceSuite: Suite = {
  name: 'evidence',
  jobs: ['idle', 'append-only'],
  async run(jobs) {
    const cloud = await startSolrCloud({ nodes: 3 });
    const daemon = await startDaemon({ zkHost: cloud.zkHost });
    try {
      const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(0), cloud.node(1)] } });
      await fill(books);
      await daemon.waitUntilReady();
      const rows: Row[] = [];
      let free = cloud.node(2);
      for (const job of jobs) {
        const leader = await leaderOf(books);
        const indexing = job === 'idle' ? undefined : startIndexing(books, { batchSize: 20, pauseMs: 100 });
        rows.push({ Shard: job, ...(await move(daemon, leader.name, free)) });
        await indexing?.stop();
        free = cloud.nodes.find(({ name }) => name === leader.node) as SolrNode;
      }
      return rows;
    } finally {
      await daemon.stop();
      await cloud.stop();
    }
  },
};

async function fill(books: TestCollection): Promise<void> {
  const url = `${coreUrl(await leaderOf(books))}/update`;
  for (let first = 0; first < DOCUMENTS; first += BATCH)
    await askSolr(
      url,
      {},
      Array.from({ length: BATCH }, (_, index) => ({ id: String(first + index) })),
    );
  await commit(books);
}

/** A comparison lasts from the log line that announces it to the operation's next one. */
async function move(daemon: Daemon, replica: string, target: SolrNode): Promise<Row> {
  const [from, startedAt] = [daemon.logs.length, Date.now()];
  await daemon.request('MOVEREPLICA', { collection: 'books', replica, targetNode: target.name });
  const lines = daemon.logs.slice(from).filter(({ operationId }) => operationId);
  const timeOf = (index: number) => new Date(lines[index]?.time as string).getTime();
  const comparisons = lines.flatMap(({ msg }, index) =>
    msg.includes('comparing the index') ? timeOf(index + 1) - timeOf(index) : [],
  );
  if (comparisons.length < 3 || lines.some(({ msg }) => msg.includes('could not be compared')))
    throw new Error(`The indexes were not compared three times:\n${lines.map(({ msg }) => msg).join('\n')}`);
  return {
    'The move': duration(Date.now() - startedAt),
    'Its comparisons': comparisons.map(duration).join(' + '),
    Together: duration(comparisons.reduce((sum, ms) => sum + ms, 0)),
  };
}
