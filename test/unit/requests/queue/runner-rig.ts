import { setMaxListeners } from 'node:events';
import { onTestFinished, vi } from 'vitest';
import type { Executor } from '../../../../src/engine/execution/executor.ts';
import { ReplicaCountOverrides } from '../../../../src/engine/execution/replica-count-overrides.ts';
import type { LeaderContext } from '../../../../src/engine/leader-context.ts';
import type { ClusterSource, Picture } from '../../../../src/ports/cluster-source.ts';
import type { Term } from '../../../../src/ports/store.ts';
import type { Job } from '../../../../src/requests/job.ts';
import { RequestQueue } from '../../../../src/requests/queue/queue.ts';
import { requestRunner } from '../../../../src/requests/queue/runner.ts';
import { VirtualClock } from '../../../../src/simulator/virtual-clock.ts';
import { buildCluster } from '../../../support/clusters.ts';
import { startConfigStore } from '../../../support/config-store.ts';
import { keptLog } from '../../../support/kept-log.ts';

/** The queue and the runner alone, for any number of instances and leaders. Real jobs run on a `SimulatedCluster`. */
export function runnerRig(job: Job) {
  const { store, configStore, write } = startConfigStore();
  const clock = new VirtualClock();
  const log = keptLog();
  const world = {
    picture: { ready: true, cluster: buildCluster({ nodes: ['a'] }) } as Picture,
    paused: undefined as string | undefined,
  };
  let ids = 0;
  const newId = () => `r${++ids}`;

  function instance(): RequestQueue {
    const queue = new RequestQueue({ store, clock, newId });
    queue.start();
    onTestFinished(() => queue.stop());
    return queue;
  }

  function lead({ dryRun = false } = {}) {
    const ending = new AbortController();
    setMaxListeners(0, ending.signal);
    const fenced = async (change: () => void) => {
      await store.list([]);
      ending.signal.throwIfAborted();
      change();
    };
    const term: Term = {
      ended: ending.signal,
      isCurrent: () => !ending.signal.aborted,
      now: () => clock.now(),
      write: (path, text) => fenced(() => store.put(path, text)),
      remove: (path) => fenced(() => store.remove(path)),
    };
    const source = { picture: () => world.picture } as ClusterSource;
    const countOverrides = new ReplicaCountOverrides(store, term);
    const context = { clock, log, store, source, term, countOverrides, newId, dryRun, paused: () => world.paused };
    const executor = {
      submit: vi.fn(() => ({ results: Promise.resolve([]) })),
      inFlight: () => [],
      runs: () => [],
      whyQueued: () => undefined,
      hasActedFor: () => false,
      callOff: () => undefined,
      forget: () => undefined,
      awaitEvent: vi.fn(async () => []),
    };
    const makeRunner = requestRunner(configStore, new Map([[job.action, job]]));
    const runner = makeRunner(context as unknown as LeaderContext, executor as unknown as Executor);
    void (async () => {
      while (term.isCurrent()) {
        await runner.tick(undefined);
        await clock.sleep(10_000, term.ended);
      }
    })();
    const end = () => ending.abort();
    onTestFinished(end);
    return { runner, executor, end };
  }

  return { store, clock, log, world, write, instance, lead };
}
