import { setTimeout as sleep } from 'node:timers/promises';
import { Worker } from 'node:worker_threads';
import type { Status } from '../../../src/responses/status.ts';
import { waitFor } from '../../support/wait.ts';
import { median } from '../suite.ts';
import type { Stage } from './stage.ts';
import type { Subject } from './subject.ts';

/** The default of `metricsIntervalSeconds`. */
export const INTERVAL_MS = 10_000;
const TICK_MS = 1000;
const ASKED_EVERY_MS = 20;
const CHANGES = 20;
const CAPACITY_DEADLINE_MS = 600_000;

/** Until every node has answered since `since`, and the ticks have taken that in. */
export async function settle({ layout, solr }: Stage, daemon: Subject, since: number): Promise<void> {
  const read = () => [...solr.readings.values()].filter((times) => times.some((at) => at >= since)).length;
  await waitFor('every node to be read', () => read() >= layout.size.nodes);
  await passTicks(daemon);
}

async function passTicks(daemon: Subject): Promise<void> {
  const ticks = async () => (await daemon.usage()).ticksMs.length;
  const before = await ticks();
  await waitFor('three ticks', async () => (await ticks()) >= before + 3);
}

async function cpuMsDuring(daemon: Subject, work: () => Promise<unknown>): Promise<number> {
  const before = await daemon.usage();
  await work();
  return (await daemon.usage()).cpuMs - before.cpuMs;
}

export async function measureQuiet(stage: Stage, daemon: Subject) {
  // Long, because V8 collects in full a few times when a process falls quiet, at a moment of its own choosing.
  const spanMs = 18 * INTERVAL_MS;
  // The last change of the configuration has to be over, and the readings taken under it renewed.
  await sleep(3 * INTERVAL_MS);
  const reads = stage.recordReads();
  const cpuMs = await cpuMsDuring(daemon, () => sleep(spanMs));
  for (const path of reads()) console.error(`A quiet daemon read ${path}`);
  return { quietPercent: (100 * cpuMs) / spanMs, quietReads: reads().length };
}

export async function measureTicks({ solr }: Stage, daemon: Subject) {
  const before = await daemon.usage();
  const from = Date.now();
  await sleep(12 * INTERVAL_MS);
  const spanMs = Date.now() - from;
  const requests = [...solr.readings.values()].flat().filter((at) => at >= from).length;
  const after = await daemon.usage();
  const ticksMs = after.ticksMs.slice(before.ticksMs.length);
  return {
    busyPercent: (100 * (after.cpuMs - before.cpuMs)) / spanMs,
    requestsPerInterval: requests / solr.readings.size / (spanMs / INTERVAL_MS),
    medianTickMs: median(ticksMs),
    tickMs: p99(ticksMs),
  };
}

function p99(values: readonly number[]): number {
  const value = values.toSorted((a, b) => a - b)[Math.ceil(0.99 * values.length) - 1];
  if (value === undefined) throw new Error('Nothing was timed.');
  return value;
}

/** A second with a change, less the idle one after it. Medians, since one full garbage collection outweighs them all. */
export async function measureChanges(stage: Stage, daemon: Subject) {
  const change = (step: number) => stage.setReplicaState(step >> 1, step % 2 === 0 ? 'recovering' : 'active');
  // A daemon that has run for a while has compiled this code, and has given back the memory of its start.
  for (let step = 0; step < 40; step++) await change(step).then(() => sleep(TICK_MS));
  const reads = stage.recordReads();
  const [changingMs, idleMs]: [number[], number[]] = [[], []];
  for (let step = 0; step < CHANGES; step++) {
    changingMs.push(await cpuMsDuring(daemon, () => change(step).then(() => sleep(TICK_MS))));
    idleMs.push(await cpuMsDuring(daemon, () => sleep(TICK_MS)));
  }
  const readsPerChange = reads().filter((path) => !path.startsWith('/autoscaler')).length / CHANGES;
  const changeMs = median(changingMs) - median(idleMs);
  if (changeMs <= 0) throw new Error('The machine is too noisy to measure a change.');
  return { changeMs, readsPerChange, tickingPercent: (100 * median(idleMs)) / TICK_MS };
}

/** From the end of the countdown that the daemon itself reports, to the ADDREPLICA. */
export async function measureReaction(stage: Stage, daemon: Subject) {
  const repair = async () => (await daemon.status<Status>()).triggers.find(({ name }) => name === 'repair');
  await stage.leave(0);
  const dueAt = await waitFor('the countdown', async () => (await repair())?.countdowns[0]?.dueAt);
  const calledAt = await waitFor('the first call', () => stage.solr.adds[0]);
  await stage.join(0);
  await waitFor('the repair to end', async () => {
    const { operations, queuedOperations } = await daemon.status<Status>();
    return operations.length + queuedOperations === 0 && !(await repair())?.current;
  });
  return { reactionMs: calledAt - dueAt };
}

/** The cluster grows by a tenth. From the trigger's firing until the plan's first call. */
export async function measureLiveness(stage: Stage, daemon: Subject) {
  const { nodes } = stage.layout.size;
  const logged = (pattern: RegExp) => daemon.logs.find(({ trigger, msg }) => trigger === 'fill' && pattern.test(msg));
  const { liveMs, spanMs } = await askLive(daemon, async () => {
    await Promise.all(Array.from({ length: nodes / 10 }, (_, index) => stage.join(nodes + index)));
    const firedAt = new Date((await waitFor('the trigger to fire', () => logged(/ fired: /))).time as string).getTime();
    return [firedAt, await waitFor('the first call', () => stage.solr.adds.find((at) => at > firedAt))];
  });
  const operations = Number(logged(/^Planned /)?.msg.replace(/\D/g, ''));
  if (!(operations > 0)) throw new Error('The new nodes brought no plan.');
  return { liveMs, operations, planMs: spanMs };
}

/** The disks are a quarter full, so most nodes could go, which is the dearest answer to find. */
export async function measureCapacity(daemon: Subject) {
  const { liveMs, spanMs } = await askLive(daemon, async () => {
    const askedAt = Date.now();
    await waitFor('the node count', async () => (await fetch(`${daemon.url}/api/capacity`)).ok, CAPACITY_DEADLINE_MS);
    return [askedAt, Date.now()];
  });
  return { capacityLiveMs: liveMs, capacityMs: spanMs };
}

/** Asks `/health/live` throughout `work`, and counts the answers within the span that it returns. */
async function askLive(daemon: Subject, work: () => Promise<[from: number, to: number]>) {
  const answers: { askedAt: number; tookMs: number }[] = [];
  const asker = new Worker(new URL('ask-live.mjs', import.meta.url), {
    workerData: { url: daemon.url, everyMs: ASKED_EVERY_MS },
    execArgv: [],
  });
  asker.on('message', (answer: (typeof answers)[number]) => answers.push(answer));
  try {
    await waitFor('the first answer', () => answers.length > 0);
    const [from, to] = await work();
    await sleep(TICK_MS);
    const counted = answers.filter(({ askedAt }) => askedAt >= from - ASKED_EVERY_MS && askedAt <= to);
    return { liveMs: p99(counted.map(({ tookMs }) => tookMs)), spanMs: to - from };
  } finally {
    await asker.terminate();
  }
}
