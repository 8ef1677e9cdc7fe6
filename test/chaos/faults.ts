import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../../src/simulator/random.ts';
import { listCollections, readLayout, type TestCollection } from '../support/real/collections.ts';
import type { Indexing } from '../support/real/documents.ts';
import type { Ensemble } from '../support/real/zookeeper-ensemble.ts';
import { waitFor } from '../support/wait.ts';
import type { Daemons } from './daemons.ts';

/** How long a fault can leave a shard without a working leader after it has ended. */
const ELECTION_MS = 4000;

export function say(text: string): void {
  console.log(`${new Date().toISOString().slice(11, 21)} ${text}`);
}

const pause = (random: Random, least: number, most: number) => sleep(random.between(least * 1000, most * 1000));

interface Freezable {
  freeze(): void;
  thaw(): void;
}

async function freeze(name: string, victims: readonly Freezable[], random: Random, mostSeconds: number) {
  say(`FAULT: ${name} freezes`);
  for (const victim of victims) victim.freeze();
  await pause(random, 2, mostSeconds);
  for (const victim of victims) victim.thaw();
  say(`${name} thaws`);
}

async function harassEnsemble(ensemble: Ensemble, random: Random): Promise<void> {
  const { leader, followers } = await ensemble.roles();
  const kind = random.between(1, 5);
  if (kind === 5) {
    say('FAULT: a ZooKeeper follower is cut off from its leader');
    const reconnect = ensemble.cutOff(followers[0]);
    await pause(random, 2, 15);
    return reconnect();
  }
  const [name, servers] = random.chance(0.5)
    ? ["ZooKeeper's leader", [leader]]
    : ['All of ZooKeeper', ensemble.servers];
  if (kind <= 2) return freeze(name, servers, random, 10);
  say(`FAULT: ${name} is killed`);
  await Promise.all(servers.map((server) => server.kill()));
  await pause(random, 1, 8);
  await Promise.all(servers.map((server) => server.restart()));
}

async function injectFault({ cloud }: TestCollection, ensemble: Ensemble, random: Random): Promise<void> {
  const node = cloud.node(random.between(0, cloud.nodes.length - 1));
  const kind = random.between(1, 12);
  if (kind > 8) return harassEnsemble(ensemble, random);
  if (kind > 5) return freeze(node.name, [node], random, 20);
  say(`FAULT: ${node.name} is killed${kind === 1 ? ', and loses its disk' : ''}`);
  await node.kill();
  if (kind === 1) node.wipe();
  await pause(random, 2, 25);
  await node.start();
}

/** One fault after another, each once every shard has two active replicas, so that none destroys a shard's last copy. */
export async function harassCluster(
  books: TestCollection,
  ensemble: Ensemble,
  indexing: Indexing,
  random: Random,
  end: AbortSignal,
): Promise<void> {
  const { cloud } = books;
  // The requests' collections count too: once a shard has no leader, every further fault starts Solr's wait for one again.
  const isRedundant = async () => {
    const layouts = await Promise.all((await listCollections(cloud)).map((name) => readLayout({ cloud, name })));
    return layouts
      .flatMap((layout) => Object.values(layout))
      .every((replicas) => replicas.filter(({ state }) => state === 'active').length >= 2);
  };
  while (!end.aborted) {
    await indexing.singlyDuring(async () => {
      await injectFault(books, ensemble, random);
      await sleep(ELECTION_MS);
    });
    await pause(random, 4, 8);
    await waitFor('every shard to have two active replicas again', isRedundant, 400_000);
  }
}

/** The leader, and preferably while it has an operation under way. */
export async function harassDaemons(daemons: Daemons, random: Random, end: AbortSignal): Promise<void> {
  while (!end.aborted) {
    const isBusy = async () => (await daemons.leaderStatus()).operations.length > 0;
    await waitFor('an operation', isBusy, 30_000).catch(() => 'An idle leader will do.');
    await pause(random, 0, 5);
    const leader = await waitFor('a leader', () => daemons.leader());
    if (random.chance(0.5)) await freeze('The leading daemon', [leader], random, 15);
    else {
      say('FAULT: the leading daemon is killed');
      await daemons.kill(leader);
      await daemons.add();
    }
    await pause(random, 15, 30);
  }
}
