import { afterAll, afterEach, beforeAll, expect } from 'vitest';
import type { Status } from '../../../src/responses/status.ts';
import { waitFor } from '../wait.ts';
import { readLiveNodes, readReplicas, type TestCollection } from './collections.ts';
import { startDaemon, type Daemon, type DaemonOptions } from './daemon.ts';
import { resetCluster } from './reset.ts';
import { startSolrCloud, type SolrCloud, type SolrCloudOptions, type SolrNode } from './solr-cloud.ts';
import { lastSolrErrors } from './solr-errors.ts';

export interface Scenario {
  readonly cloud: SolrCloud;
  /** A ready daemon, stopped after the test. */
  daemon(options?: Partial<DaemonOptions>): Promise<Daemon>;
}

/** One cluster for a whole file. After each test its first nodes run again, without collections or daemon records. */
export function shareCluster(options: SolrCloudOptions): Scenario {
  let cloud: SolrCloud;
  const daemons: Daemon[] = [];
  const regulars = typeof options.nodes === 'number' ? options.nodes : options.nodes.length;

  beforeAll(async () => void (cloud = await startSolrCloud(options)));
  afterAll(() => cloud?.stop());
  afterEach(async ({ task }) => {
    const stopped = daemons.splice(0);
    await Promise.all(stopped.map((daemon) => daemon.stop()));
    if (task.result?.state === 'fail' || process.env.SHOW_DAEMON_LOGS) {
      for (const { url, logs } of stopped)
        console.log([url, ...logs.map(({ time, msg }) => `${time} ${msg}`)].join('\n'));
      console.log(`Solr's last errors:\n${lastSolrErrors(cloud)}`);
    }
    if (task === task.file.tasks.at(-1)) return;
    await resetCluster(cloud, regulars);
  });

  return {
    get cloud() {
      return cloud;
    },
    async daemon(daemonOptions) {
      const settings = { zkSessionTimeoutSeconds: 6, ...daemonOptions?.settings };
      const daemon = await startDaemon({ zkHost: cloud.zkHost, ...daemonOptions, settings });
      daemons.push(daemon);
      await daemon.waitUntilReady();
      return daemon;
    },
  };
}

export const statusOf = (daemon: Daemon) => daemon.status<Status>();

/** Sets the trigger, with a short cooldown, and resolves once the leader has checked it and so knows the live nodes. */
export async function setTrigger(daemon: Daemon, trigger: { name: string } & Record<string, unknown>): Promise<void> {
  await daemon.post({ 'set-trigger': trigger, 'set-properties': { triggerCooldownPeriodSeconds: 1 } });
  await waitFor(`${trigger.name} to be checked`, async () =>
    (await statusOf(daemon)).triggers.some(({ name, checking }) => name === trigger.name && checking),
  );
}

export function waitForLog(daemon: Daemon, words: RegExp) {
  return waitFor(`the log to say ${words}`, () => daemon.logs.find(({ msg }) => words.test(msg)));
}

/**
 * Waits until the trigger has finished, and expects it to have taken exactly `count` operations. How many plans those
 * take is up to Solr's timing: a shard that is still electing a leader, for one, is left to a second try.
 */
export async function expectOperations(daemon: Daemon, trigger: string, count: number): Promise<void> {
  const doneAtFinish = () => {
    let soFar = 0;
    for (const line of daemon.logs.filter((line) => line.trigger === trigger)) {
      if (line.outcome === 'succeeded') soFar++;
      if (line.msg.startsWith(`Trigger ${trigger} finished`) && soFar >= count) return soFar;
    }
  };
  expect(await waitFor(`${trigger} to finish after ${count} operations`, doneAtFinish, 180_000)).toBe(count);
}

export function waitUntilGone(cloud: SolrCloud, node: SolrNode) {
  return waitFor(`${node.name} to leave`, async () => !(await readLiveNodes(cloud)).includes(node.name));
}

/** Waits until part of an index, and not all, has been copied. */
export function waitForCopy(daemon: Daemon) {
  return waitFor('a copy to be under way', async () =>
    (await statusOf(daemon)).operations.find(
      ({ copy }) => copy && copy.doneBytes > 0 && copy.doneBytes < copy.totalBytes,
    ),
  );
}

export async function waitUntilIdle(daemon: Daemon): Promise<void> {
  await waitFor('the daemon to have nothing to do', async () => {
    const { operations, queuedOperations, triggers } = await statusOf(daemon);
    expect({ operations, queuedOperations }).toEqual({ operations: [], queuedOperations: 0 });
    expect(triggers.filter(({ current }) => current)).toEqual([]);
    return true;
  });
}

export function waitUntilSafeToRemove(daemon: Daemon, node: SolrNode, timeoutMs?: number) {
  const isSafe = async () => {
    const drain = await daemon.drainOf(node);
    if (!drain?.safeToRemove) throw new Error(JSON.stringify([drain, (await statusOf(daemon)).operations]));
    return true;
  };
  return waitFor(`${node.name} to be safe to remove`, isSafe, timeoutMs);
}

/** Waits until status gives these words as the note of an operation on the collection. */
export function waitForNote(daemon: Daemon, { name }: TestCollection, words: RegExp) {
  return waitFor(`an operation on ${name} to say ${words}`, async () => {
    const operations = (await statusOf(daemon)).operations.filter(({ operation }) => operation.collection === name);
    const found = operations.find(({ note }) => words.test(note));
    if (!found) throw new Error(`the notes are ${JSON.stringify(operations.map(({ note }) => note))}`);
    return found;
  });
}

/** Waits until an async request to the daemon has ended, and gives its state: `completed` or `failed`. */
export function outcomeOf(daemon: Daemon, requestid: string, timeoutMs?: number) {
  const ended = async () => {
    const state = await stateOf(daemon, requestid);
    return (state === 'completed' || state === 'failed') && state;
  };
  return waitFor(`the request ${requestid} to end`, ended, timeoutMs);
}

export async function stateOf(daemon: Daemon, requestid: string): Promise<string> {
  return (await daemon.request<{ status: { state: string } }>('REQUESTSTATUS', { requestid })).status.state;
}

/** `shard type node` for every replica, sorted. */
export async function placements(collection: TestCollection): Promise<string[]> {
  return (await readReplicas(collection)).map(({ shard, type, node }) => `${shard} ${type} ${node}`).sort();
}
