import type { Instant } from '../cluster/cluster.ts';
import type { ReplicaLoad } from '../cluster/load.ts';
import type { CpuCounters } from '../cluster/node-readings.ts';

/**
 * A cheap request costs several times its handler's time, in HTTP and in writing the response. Beyond this many
 * times, the CPU went to something else, such as a merge or a handler that is not read.
 */
const MOST_CPU_PER_HANDLER_TIME = 20;

export interface Counted {
  readonly at: Instant;
  readonly counters: CpuCounters;
}

/** A node's CPU between two readings, shared among its cores by the time that their handlers took. */
export interface NodeSample {
  readonly from: Instant;
  readonly cpus: number;
  /** What no core accounts for. */
  readonly otherCpus: number;
  readonly cores: ReadonlyMap<string, ReplicaLoad>;
}

/** Undefined if the node restarted or lost a core in between: nothing then says where the time went. */
export function sampleBetween(before: Counted, after: Counted): NodeSample | undefined {
  const cpuMs = after.counters.cpuMs - before.counters.cpuMs;
  if (cpuMs < 0) return undefined;
  for (const core of before.counters.cores.keys()) if (!after.counters.cores.has(core)) return undefined;

  const cores = new Map<string, { queryCpus: number; indexingCpus: number }>();
  let handlerMs = 0;
  for (const [core, { queryMs, updateMs }] of after.counters.cores) {
    const earlier = before.counters.cores.get(core);
    const spent = { queryCpus: rise(earlier?.queryMs, queryMs), indexingCpus: rise(earlier?.updateMs, updateMs) };
    handlerMs += spent.queryCpus + spent.indexingCpus;
    cores.set(core, spent);
  }
  const spanMs = after.at - before.at;
  const sharedMs = Math.min(cpuMs, MOST_CPU_PER_HANDLER_TIME * handlerMs);
  const cpusPerMs = handlerMs > 0 ? sharedMs / handlerMs / spanMs : 0;
  for (const spent of cores.values()) {
    spent.queryCpus *= cpusPerMs;
    spent.indexingCpus *= cpusPerMs;
  }
  return { from: before.at, cpus: after.counters.cpus, otherCpus: (cpuMs - sharedMs) / spanMs, cores };
}

/** The counters of a new core start at zero, and those of a reloaded one may. */
function rise(before: number | undefined, after: number): number {
  return before === undefined || after < before ? after : after - before;
}
