import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { temporaryFolder } from './leftovers.ts';
import { processorsOf } from './query-load.ts';
import type { SolrCloud, SolrNode } from './solr-cloud.ts';

/** The nodes share one machine, so each is to use only this much of one processor. */
export const TARGET_CPUS = 0.25;

/** Quick enough to watch. A real cluster wants minutes. */
export const LOAD_TRIGGER = { name: 'cpu', event: 'load', waitFor: '2s', removeAfterSeconds: 3 };

/**
 * An auto-scaling group in small. The provider's programs keep its size, and a list of what was asked, in files, and
 * this process starts and stops real nodes to match.
 */
export async function startNodeGroup(cloud: SolrCloud, mostAdded: number, onStop?: (node: SolrNode) => unknown) {
  const folder = temporaryFolder('group');
  const running = cloud.nodes.filter((node) => node.running);
  writeFileSync(join(folder.path, 'size'), String(running.length));
  writeFileSync(join(folder.path, 'orders'), '');
  const script = (text: string) => ['sh', '-c', `cd "$1" && ${text}`, 'sh', folder.path];
  const resize = 'echo "$NODES_TOTAL" > size';
  const orders = () => readFileSync(join(folder.path, 'orders'), 'utf8').split('\n').slice(0, -1);

  let isOpen = true;
  async function follow(): Promise<void> {
    for (let done = 0; isOpen; await sleep(100)) {
      for (const order of orders().slice(done)) {
        const [verb, subject] = order.split(' ');
        if (verb === 'start') await Promise.all(Array.from({ length: Number(subject) }, () => cloud.addNode()));
        for (const node of cloud.nodes.filter(({ name }) => name === subject)) {
          await onStop?.(node);
          await node.stop();
        }
        done++;
      }
    }
  }
  const following = follow();

  return {
    /** For a daemon that resizes it. */
    settings: {
      ...{ metricsIntervalSeconds: 1, spareNodes: 0, capacityHoldSeconds: 8 },
      // This machine's disk is not ours to judge.
      diskHeadroom: 0,
      targetCpu: TARGET_CPUS / (await processorsOf(running[0] ?? cloud.node(0))),
      nodeProvider: {
        ...{ type: 'command', minNodes: running.length, maxNodes: running.length + mostAdded },
        count: script('cat size'),
        start: script(`${resize} && echo "start $NODES_COUNT" >> orders`),
        stop: script(`${resize} && echo "stop $SOLR_NODE" >> orders`),
      },
    },
    /** Such as `start 1` and `stop 127.0.0.1:8983_solr`. */
    orders,
    async close(): Promise<void> {
      isOpen = false;
      await following.finally(folder.remove);
    },
  };
}
