import { readLiveNodes, readReplicas } from '../support/real/collections.ts';
import { LOAD_TRIGGER, startNodeGroup, TARGET_CPUS } from '../support/real/node-group.ts';
import { keepBusy, measureCpu } from '../support/real/query-load.ts';
import { waitFor } from '../support/wait.ts';
import type { Demo, Print } from './start.ts';
import { describeStatus } from './status.ts';

const PATIENCE_MS = 180_000;
const WATCH_MS = 15_000;

/** Sends more queries than the nodes should take until a new one helps, and then waits for the cluster to shrink. */
export async function showLoad(demo: Demo, print: Print): Promise<void> {
  const { books } = demo;
  const { cloud } = books;
  const first = await readLiveNodes(cloud);
  const group = await startNodeGroup(cloud, 2);
  const stop = new AbortController();
  try {
    print(
      `The daemon restarts with a node provider. The nodes share this machine, so each is to use ${TARGET_CPUS} CPUs.`,
    );
    await demo.restartDaemon(group.settings);
    await demo.daemon.post({ 'set-trigger': LOAD_TRIGGER });
    const cpus = TARGET_CPUS * (first.length + 0.7);
    print(
      `The queries begin. They will keep ${cpus.toFixed(2)} CPUs busy, which is too much for ${first.length} nodes.`,
    );
    const load = keepBusy(books, cpus, stop.signal);
    const isServed = async () =>
      (await readReplicas(books)).some(({ node, state }) => state === 'active' && !first.includes(node));
    await waitFor('a new node to take a replica', isServed, PATIENCE_MS);
    const used = await measureCpu(cloud, WATCH_MS);
    print(
      `${await describeStatus(demo)}\nThe nodes use ${used.map((each) => each.toFixed(2)).join(', ')} CPUs. Now the queries end.`,
    );
    stop.abort();
    await load;
    const isBack = () => cloud.nodes.filter(({ running }) => running).length === first.length;
    await waitFor('the cluster to shrink', isBack, PATIENCE_MS);
    print(
      `${await describeStatus(demo)}\nThe cluster has its first size again. The daemon restarts without the provider.`,
    );
  } finally {
    stop.abort();
    await demo.daemon.post({ 'remove-trigger': { name: LOAD_TRIGGER.name, removeListeners: true } });
    await demo.restartDaemon();
    await group.close();
  }
}
