import { randomInt } from 'node:crypto';
import { expect, test } from 'vitest';
import { rescueCommand } from '../../src/cli/remote/rescue.ts';
import type { RescueOptions, RescueProgress } from '../../src/responses/rescue.ts';
import type { RiskReport } from '../../src/responses/risks.ts';
import {
  askSolr,
  collectionsApi,
  createCollection,
  leaderOf,
  overseerFirst,
  readReplicas,
  replicaOn,
  type TestCollection,
} from '../support/real/collections.ts';
import type { Daemon } from '../support/real/daemon.ts';
import { dropFollowersFromElection, electionQueue, indexPast } from '../support/real/differences.ts';
import {
  commit,
  countOn,
  expectEveryDocumentOnEveryReplica,
  indexDocuments,
  newIds,
} from '../support/real/documents.ts';
import { setTrigger, shareCluster, waitForLog, waitUntilGone } from '../support/real/scenario.ts';
import type { SolrNode } from '../support/real/solr-cloud.ts';
import { runCommand } from '../support/terminal.ts';
import { waitFor } from '../support/wait.ts';

const BUSY_SECONDS = Number(process.env.BUSY_SECONDS ?? 30);

// Long enough that Solr does not elect the stale replica by itself before the daemon is asked to.
const scenario = shareCluster({ nodes: 3, leaderVoteWaitMs: 25_000 });

const get = async <Body>(daemon: Daemon, path: string) =>
  (await (await fetch(`${daemon.url}/api/${path}`)).json()) as Body;
const differences = async (daemon: Daemon) =>
  (await get<RiskReport>(daemon, 'risks')).findings.filter(({ kind }) => kind === 'replicasDiffer');

test('a follower that lacks one document in 100,000 is reported, and then rebuilt', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [...cloud.nodes] } });
  const odd = await replicaOn(cloud.node(2), books);
  await indexDocuments(books, 49_999);
  await indexPast(books, odd, 1);
  await indexDocuments(books, 50_000);
  expect(await countOn(odd)).toBe(99_999);

  const daemon = await scenario.daemon();
  await setTrigger(daemon, { name: 'compare', event: 'replicaMismatch' });
  const finding = await waitFor('the risk to be reported', async () => (await differences(daemon))[0]);
  expect(finding.message).toContain(`(100000 documents) and ${odd.name} on ${odd.node} (99999 documents)`);
  await waitForLog(daemon, /Trigger compare finished: nothing to do/);

  await setTrigger(daemon, { name: 'compare', event: 'replicaMismatch', preferredOperation: 'MOVEREPLICA' });
  await waitForLog(daemon, /Trigger compare finished: 1 of 1 operation done/);
  await commit(books);
  expect(await Promise.all((await readReplicas(books)).map(countOn))).toEqual([100_000, 100_000, 100_000]);
  await waitFor('the risk to go', async () => (await differences(daemon)).length === 0);
});

test('adds, overwrites and deletes raise no false alarm', { timeout: (BUSY_SECONDS + 240) * 1000 }, async () => {
  const { cloud } = scenario;
  const shard1 = cloud.nodes.map((node, index) => ({ node, type: index < 2 ? 'NRT' : 'TLOG' }) as const);
  const books = await createCollection(cloud, 'books', { layout: { shard1 } });
  const ids = await indexDocuments(books, 2000);
  const daemon = await scenario.daemon();
  await setTrigger(daemon, {
    name: 'compare',
    event: 'replicaMismatch',
    interval: '1s',
    preferredOperation: 'MOVEREPLICA',
  });

  const [endsAt, linesBefore] = [Date.now() + BUSY_SECONDS * 1000, daemon.logs.length];
  let batches = 0;
  const clients = [cloud.node(0), cloud.node(1)].map(async ({ baseUrl }) => {
    for (; Date.now() < endsAt; batches++) {
      const [added, overwritten] = [newIds(5), ids[randomInt(ids.length)]];
      await askSolr(
        `${baseUrl}/books/update`,
        {},
        [...added, overwritten].map((id) => ({ id })),
      );
      await askSolr(`${baseUrl}/books/update`, {}, { delete: ids.splice(randomInt(ids.length), 1) });
      ids.push(...added);
    }
  });
  await Promise.all(clients);

  const rounds = daemon.logs.slice(linesBefore).filter(({ msg }) => msg.includes('has been through 1 shard'));
  const decided = rounds.filter(({ msg }) => !msg.includes('could not yet'));
  console.log(
    `${batches} batches in ${BUSY_SECONDS} s. ${decided.length} of ${rounds.length} comparisons were decided.`,
  );
  expect(rounds.length).toBeGreaterThan(0);
  expect(daemon.logs.filter(({ msg }) => /different documents|Trigger compare fired/.test(msg))).toEqual([]);
  expect(await differences(daemon)).toEqual([]);
});

test('a stuck election, a stale survivor, a PULL replica and a backup each end with a leader and the stated count', async () => {
  const { cloud } = scenario;
  const [steady, lagging, doomed] = (await overseerFirst(cloud)) as [SolrNode, SolrNode, SolrNode];
  const [stuck, stale, pulled, saved] = await Promise.all([
    createCollection(cloud, 'stuck', { layout: { shard1: [doomed, steady, steady] } }),
    createCollection(cloud, 'stale', { layout: { shard1: [doomed, lagging] } }),
    createCollection(cloud, 'pulled', {
      layout: {
        shard1: [
          { node: doomed, type: 'TLOG' },
          { node: steady, type: 'PULL' },
        ],
      },
    }),
    createCollection(cloud, 'saved', { layout: { shard1: [doomed], shard2: [steady] } }),
  ]);
  const [stuckIds, staleIds, pulledIds, savedIds] = await Promise.all([
    indexDocuments(stuck, 300),
    indexDocuments(stale, 400),
    indexDocuments(pulled, 500),
    indexDocuments(saved, 600),
  ]);
  const backedUp = await countOn(await replicaOn(doomed, saved));
  await collectionsApi(cloud, 'BACKUP', { collection: 'saved', name: 'nightly', location: cloud.backupDir });
  await expectEveryDocumentOnEveryReplica(pulled, pulledIds);
  const daemon = await scenario.daemon();
  await setTrigger(daemon, { name: 'mend', event: 'replicaLost', collections: 'stuck', waitFor: '10s' });

  await lagging.stop();
  await Promise.all([indexDocuments(stale, 150), indexDocuments(saved, 50), dropFollowersFromElection(stuck)]);
  await doomed.stop();
  await waitUntilGone(cloud, doomed);

  async function choiceFor(query: Record<string, string>, kind: string) {
    const path = `rescue?${new URLSearchParams({ shard: 'shard1', ...query })}`;
    return waitFor(`a choice of the kind ${kind}`, async () => {
      const options = await get<RescueOptions>(daemon, path);
      const choice = options.choices?.find((each) => each.kind === kind);
      if (!choice?.confirm) throw new Error(JSON.stringify(options));
      return { documents: choice.documents, confirm: choice.confirm };
    });
  }
  async function rescue({ name: collection }: TestCollection, kind: string, backup = {}) {
    const { confirm, documents } = await choiceFor({ collection, ...backup }, kind);
    const { id } = (await daemon.order('rescue', {
      collection,
      shard: 'shard1',
      ...backup,
      confirm,
    })) as RescueProgress;
    const ended = async () => {
      const progress = await get<RescueProgress>(daemon, `rescue/progress?id=${id}`);
      return progress.state !== 'running' && progress;
    };
    return { documents, ...(await waitFor(`the rescue of ${collection} to end`, ended, 120_000)) };
  }
  async function rescueStale() {
    await lagging.start();
    const { confirm } = await choiceFor({ collection: 'stale' }, 'replica');
    const command = (...flags: string[]) => runCommand(rescueCommand(), 'stale/shard1', '--url', daemon.url, ...flags);
    expect((await command()).stdout).toMatch(new RegExp(`the leader, with 400 documents.*--confirm ${confirm}`, 's'));
    return command('--confirm', confirm);
  }
  const [fromStale, fromPull, fromBackup] = await Promise.all([
    rescueStale(),
    rescue(pulled, 'pull'),
    rescue(saved, 'backup', { backup: 'nightly', location: cloud.backupDir }),
  ]);

  const leadsWith = (count: number): unknown => expect.stringContaining(`leads the shard, with ${count} documents`);
  expect(fromStale).toMatchObject({ error: undefined, stdout: leadsWith(400) });
  expect(fromPull).toMatchObject({ state: 'done', documents: 500, message: leadsWith(500) });
  expect(fromBackup).toMatchObject({ state: 'done', message: leadsWith(backedUp) });
  await waitForLog(daemon, /Done in .*: restart the election of stuck\/shard1/);
  expect(await electionQueue(stuck)).toHaveLength(2);
  expect(await countOn(await leaderOf(stuck))).toBe(300);
  for (const [collection, ids] of [
    [stuck, stuckIds],
    [stale, staleIds],
    [pulled, pulledIds],
    [saved, savedIds],
  ] as const)
    await expectEveryDocumentOnEveryReplica(collection, [...ids, ...(await indexDocuments(collection, 20))], {
      exceptOn: [doomed],
    });
});
