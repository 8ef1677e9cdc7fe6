import { expect, onTestFinished, test } from 'vitest';
import { createCollection, readLiveNodes, readReplicas } from '../support/real/collections.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments } from '../support/real/documents.ts';
import { LOAD_TRIGGER, startNodeGroup, TARGET_CPUS } from '../support/real/node-group.ts';
import { keepBusy, measureCpu, sum } from '../support/real/query-load.ts';
import { setTrigger, shareCluster, statusOf } from '../support/real/scenario.ts';
import { waitFor } from '../support/wait.ts';

const scenario = shareCluster({ nodes: 2 });
/** Too much for two nodes, and not for three. */
const LOAD_CPUS = 2.5 * TARGET_CPUS;

test('query load adds a node and a replica, which cool the hottest node, and both go when it ends', async () => {
  const { cloud } = scenario;
  const books = await createCollection(cloud, 'books', { layout: { shard1: [cloud.node(0), cloud.node(1)] } });
  const ids = await indexDocuments(books, 3000);
  const heldAtStop: unknown[] = [];
  const group = await startNodeGroup(cloud, 1, async ({ name }) =>
    heldAtStop.push(...(await readReplicas(books)).filter(({ node }) => node === name)),
  );
  const stop = new AbortController();
  const load = keepBusy(books, LOAD_CPUS, stop.signal);
  onTestFinished(async () => void (stop.abort(), await load, await group.close()));
  /** The hottest node's CPU, from a while in which the whole load was there and that figure was as `wanted`. */
  const hottestWhile = (words: string, wanted: (cpus: number) => boolean) =>
    waitFor(words, async () => {
      const used = await measureCpu(cloud, 3000);
      if (Math.abs(sum(used) / LOAD_CPUS - 1) > 0.15 || !wanted(Math.max(...used))) throw new Error(used.join());
      return Math.max(...used);
    });

  const before = await hottestWhile('a node above the target', (cpus) => cpus > TARGET_CPUS);
  const daemon = await scenario.daemon({ settings: group.settings });
  await setTrigger(daemon, LOAD_TRIGGER);
  const activeReplicas = async () => (await readReplicas(books)).filter(({ state }) => state === 'active').length;
  await waitFor('a third replica', async () => (await activeReplicas()) === 3, 150_000);
  const after = await hottestWhile('every node under the target', (cpus) => cpus < TARGET_CPUS);
  console.log(`The hottest node went from ${before.toFixed(2)} to ${after.toFixed(2)} CPUs.`);
  await expectEveryDocumentOnEveryReplica(books, ids);

  stop.abort();
  await waitFor('the first size', async () => (await readLiveNodes(cloud)).length === 2, 150_000);
  expect(group.orders()).toEqual(['start 1', expect.stringMatching(/^stop /)]);
  expect([heldAtStop, await activeReplicas()]).toEqual([[], 2]);
  await expectEveryDocumentOnEveryReplica(books, ids);
  expect((await statusOf(daemon)).nodeProvider?.startTimeMs).toBeGreaterThan(0);
});
