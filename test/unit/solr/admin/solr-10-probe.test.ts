import { expect, test, vi } from 'vitest';
import { replicasOn } from '../../../../src/cluster/occupancy.ts';
import { Solr10Probe } from '../../../../src/solr/admin/solr-10-probe.ts';
import { buildCluster } from '../../../support/clusters.ts';
import { answers, httpFor, stubNode } from '../stub-node.ts';

const MB = 2 ** 20;
const EMPTY = { index_size_megabytes: 69 / MB, indexsearcher_index_docs: 0, update_log_state: 3 };

/** A node with one recovering core, whose shard takes 100 s at the slowest speed that counts. */
async function setUp({ leaderBytes }: { leaderBytes?: number } = { leaderBytes: 100 * 100 * 1024 }) {
  const solr = { series: EMPTY as object, indexSize: '69 bytes', holds: '', seconds: 0, leaderBytes };
  const held: (() => void)[] = [];
  let losePatience = () => {};
  const node = await stubNode((response, request) => {
    const lines = Object.entries(solr.series).map(([series, value]) => {
      const [name, labels = ''] = series.split(' ');
      return `solr_core_${name}{${labels}core="books_shard1_replica_n1"} ${value}\n`;
    });
    const body = request.path.endsWith('/metrics')
      ? `solr_disk_space_megabytes 1\n${lines.join('')}`
      : { details: { indexSize: solr.indexSize, indexVersion: 0 } };
    const answer = () => answers(body)(response, request);
    if (!request.path.endsWith(`/${solr.holds}`)) return answer();
    held.push(answer);
    losePatience();
  });
  const cluster = buildCluster({ nodes: [node.name], collections: { books: { shards: { shard1: [node.name] } } } });
  const replica = replicasOn(cluster, node.name)[0] ?? expect.unreachable();
  const http = httpFor(() => ({ ready: true, cluster }));
  // The patience runs out exactly when the node holds a request, however slow the machine is.
  const patience = () => new Promise<void>((resolve) => (losePatience = resolve));
  const prober = new Solr10Probe(http, () => solr.seconds * 1000, patience);
  const probe = (state: 'active' | 'recovering' = 'recovering', isActive = true) =>
    prober.probe({ ...replica, state }, { leaderBytes: solr.leaderBytes, isActive });

  async function progressesOver(seconds: number): Promise<boolean> {
    const before = await probe();
    solr.seconds += seconds;
    return (await probe()).progressCounters !== before.progressCounters;
  }
  async function endDownload(): Promise<void> {
    solr.holds = '';
    for (const answer of held.splice(0)) answer();
    await vi.waitUntil(async () => !(await probe()).isGuess, { interval: 1, timeout: 60_000 });
  }
  return { solr, node, probe, progressesOver, endDownload };
}

test.each([
  [{}, false],
  [{ update_log_state: 1 }, false],
  [{ update_log_state: 0 }, true],
  [{ index_size_megabytes: 0.002 }, true],
  [{ indexsearcher_index_docs: 1 }, true],
  [{ 'update_submitted_ops_total ops="adds",': 1 }, true],
])('with %j, holdsDocuments is %s', async (series, holdsDocuments) => {
  const { solr, probe } = await setUp();
  solr.series = { ...EMPTY, ...series };
  expect(await probe()).toEqual({ holdsDocuments, progressCounters: expect.any(String) });
});

test.each([
  'replication_downloaded_size_bytes',
  'update_log_replay_ops_total',
  'update_log_applied_buffered_ops_total',
  'update_log_old_updates_copied_total',
])('%s is progress, and a recovery where nothing changes makes none', async (name) => {
  const { solr, probe, progressesOver } = await setUp();
  const before = await probe();
  solr.series = { ...EMPTY, [name]: 5 };
  expect((await probe()).progressCounters).not.toBe(before.progressCounters);
  expect(await progressesOver(10)).toBe(false);
});

test('a download is progress for as long as its size explains, and holds one request', async () => {
  const { solr, node, probe, progressesOver } = await setUp();
  solr.holds = 'replication';
  expect([await progressesOver(50), await progressesOver(50), await progressesOver(1)]).toEqual([true, true, false]);
  expect(await probe()).toMatchObject({ holdsDocuments: true, isGuess: true });
  expect(node.received).toHaveLength(1);
});

test("a download is progress while the leader's size is unknown", async () => {
  const { solr, progressesOver } = await setUp({});
  solr.holds = 'replication';
  for (let look = 0; look < 4; look++) expect(await progressesOver(50)).toBe(true);
});

test.each([
  [60, false],
  [5, true],
])('after three downloads of %i s, that the next is progress is %s', async (seconds, counts) => {
  const { solr, progressesOver, endDownload } = await setUp();
  for (let download = 0; download < 3; download++) {
    solr.holds = 'replication';
    expect(await progressesOver(seconds)).toBe(true);
    await endDownload();
  }
  solr.holds = 'replication';
  expect(await progressesOver(1)).toBe(counts);
});

test("while another core's download holds the metrics, a core looks neither empty nor stalled", async () => {
  const { solr, node, probe, progressesOver } = await setUp();
  solr.holds = 'metrics';
  expect(await probe()).toMatchObject({ holdsDocuments: true, isGuess: true });
  for (let look = 0; look < 4; look++) expect(await progressesOver(50)).toBe(true);
  expect(node.received.filter(({ path }) => path.endsWith('/metrics'))).toHaveLength(1);
});

test('a core that the metrics leave out looks neither empty nor stalled', async () => {
  const { solr, probe, progressesOver } = await setUp();
  solr.series = {};
  expect(await probe()).toMatchObject({ holdsDocuments: true, isGuess: true });
  expect(await progressesOver(1)).toBe(true);
});

test('an active replica with an index costs no scrape, unless its shard is being built', async () => {
  const { solr, node, probe } = await setUp();
  solr.indexSize = '1.5 MB';
  expect(await probe('active')).toMatchObject({ holdsDocuments: true });
  expect(node.received).toHaveLength(1);
  await probe('active', false);
  expect(node.received).toHaveLength(3);
});
