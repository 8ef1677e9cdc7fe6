import { expect, test } from 'vitest';
import { collectionsApi, createCollection, readReplicas } from '../support/real/collections.ts';
import type { Daemon } from '../support/real/daemon.ts';
import { expectEveryDocumentOnEveryReplica, fillForSlowCopy, slowCopies } from '../support/real/documents.ts';
import { setTrigger, shareCluster, waitForCopy, waitForLog, waitUntilGone } from '../support/real/scenario.ts';
import type { SolrNode } from '../support/real/solr-cloud.ts';

// Left to Solr, each of these ends with an empty leader, from which the returning node recovers nothing.
const scenario = shareCluster({ nodes: 2 });

/** Two shards with one copy each on the Overseer's node, and a trigger that moves one to the other node when it is started. */
async function prepareMove(waitFor: string) {
  const { cloud } = scenario;
  const { leader } = await collectionsApi<{ leader: string }>(cloud, 'OVERSEERSTATUS');
  const [source, target] =
    leader === cloud.node(0).name ? [cloud.node(0), cloud.node(1)] : [cloud.node(1), cloud.node(0)];
  const books = await createCollection(cloud, 'books', {
    layout: { shard1: [source], shard2: [source] },
    params: slowCopies,
  });
  const ids = await fillForSlowCopy(books);
  const cores = async () => (await readReplicas(books)).map(({ core }) => core).sort();
  const before = await cores();
  await target.stop();
  const daemon = await scenario.daemon();
  await setTrigger(daemon, { name: 'added', event: 'nodeAdded', waitFor });

  async function expectWholeAfterReturn() {
    await waitUntilGone(cloud, source);
    await waitForLog(daemon, /(Could|Will) not move|waiting for Solr to finish/);
    await expect.poll(cores, { timeout: 60_000 }).toEqual(before);
    await daemon.post({ 'remove-trigger': { name: 'added' } });
    await source.start();
    await expectEveryDocumentOnEveryReplica(books, ids);
    expect(await cores()).toEqual(before);
    // A node that unloaded a core in mid-election can keep the shard's old terms, and never load a later shard of that name.
    await target.stop();
  }
  return { daemon, source, target, expectWholeAfterReturn };
}

test("the only copy's node is killed during the copy", async () => {
  const { daemon, source, target, expectWholeAfterReturn } = await prepareMove('0s');
  await target.start();
  await waitForCopy(daemon);

  await source.kill();
  await waitForLog(daemon, /giving up, because the shard lost its last complete copy/);
  await expectWholeAfterReturn();
});

test("the only copy's node is killed just before the move, while ZooKeeper still lists it", async () => {
  const { daemon, source, target, expectWholeAfterReturn } = await prepareMove('1h');
  await target.start();
  await waitForLog(daemon, /Trigger added fires in/);

  await source.kill();
  await daemon.post({ 'set-trigger': { name: 'added', event: 'nodeAdded' } });
  await waitForLog(daemon, /Will not move .* does not answer/);
  await expectWholeAfterReturn();
});

// Last, since Solr can keep such an add running, and the shard locked, for ten minutes.
test("the only copy's node is killed once the add is sent, so that the next Overseer runs it without a leader", async () => {
  const { daemon, source, target, expectWholeAfterReturn } = await prepareMove('0s');
  await killOnLog(source, daemon, target);
  await waitForLog(daemon, /giving up/);
  await expectWholeAfterReturn();
});

async function killOnLog(source: SolrNode, daemon: Daemon, target: SolrNode): Promise<void> {
  const started = target.start();
  await expect
    .poll(() => daemon.logs.some(({ msg }) => msg.includes('creating the new replica')), {
      interval: 2,
      timeout: 120_000,
    })
    .toBe(true);
  await source.kill();
  await started;
}
