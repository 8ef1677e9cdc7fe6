import type { Cluster, Instant } from '../cluster/cluster.ts';
import { listed, spoken } from '../lib/words.ts';
import { expectedLoad, fastestRise, type Outlook } from '../load/forecast/expected.ts';
import { forecastOf } from '../load/forecast/forecast.ts';
import { quantile, type Series } from '../load/forecast/series.ts';
import { totalLoad } from '../load/total.ts';
import type { CpuDemand } from '../placement/capacity/cpu.ts';
import type { CapacityReport } from '../responses/placement.ts';
import type { LoadHistory } from './records.ts';

/** For a node's start, and for its copies, until one has been measured. */
const UNMEASURED_MS = 300_000;
/** A copy that was held for days must not make every later day look that far ahead. */
const LONGEST_LEAD_MS = 3 * 3_600_000;
const FILL_QUANTILE = 0.75;
/** The count, and then the trigger, each take a while to notice. */
const SLACK = 1.25;
/** The fraction of copies that bring a new node into service. The others only even out the load. */
const USEFUL_COPIES = 0.75;
/** A node is given up only if the others could carry this much more, for this many lead times. */
const SHRINKING = { margin: 1.05, leads: 2 };
/** Queries that are next to nothing say nothing of which shards the coming ones will reach. */
const MOST_GROWTH = 20;

export interface CountedLoad {
  readonly demand: CpuDemand | undefined;
  readonly report: CapacityReport['load'];
  /** Each completes "The count is not lowered while". */
  readonly doubts: readonly string[];
  readonly incurable: readonly string[];
}

export interface LoadAheadOptions {
  readonly history: () => LoadHistory;
  readonly maxOperations: number;
  /** How long a node takes from its order until it is live, if that has been measured. */
  readonly startMs: () => number | undefined;
}

/** Turns the present load and its history into the load that the nodes must be ready for. */
export class LoadAhead {
  private known: (Outlook & { leadMs: number }) | undefined;

  constructor(private readonly options: LoadAheadOptions) {}

  at(cluster: Cluster, now: Instant): CountedLoad {
    const load = totalLoad(cluster);
    if (!load || !cluster.load)
      return { demand: undefined, report: null, doubts: ['the load is unknown'], incurable: [] };
    const { cpu, target, processors, unknown, tooHot } = load;
    const history = this.options.history();
    const copyMs = Math.min(LONGEST_LEAD_MS, quantile(history.fillsMs, FILL_QUANTILE) ?? UNMEASURED_MS);
    const leadMs = Math.round(Math.min(LONGEST_LEAD_MS, (this.options.startMs() ?? UNMEASURED_MS) + copyMs));
    const outlook = this.outlook(history.cpu, leadMs);
    // A shard takes one copy at a time, and a copy brings at most one node into service.
    const nodesPerCopy = Math.min(load.busyShards, this.options.maxOperations) * USEFUL_COPIES;
    const cpusPerMs = (nodesPerCopy * target * Math.min(...processors.values())) / Math.max(1, copyMs);
    const within = (ms: number) => expectedLoad(outlook, { cpu, now, target, cpusPerMs, aheadMs: SLACK * ms });
    const expected = within(leadMs);
    // Replicas are asked for later than the nodes that are to hold them.
    const growth = 1 + (within(copyMs).cpu - cpu) / Math.max(load.queryCpu, Number.EPSILON);
    return {
      demand: {
        ...{ target, processors, toGrow: expected.cpu },
        toShrink: SHRINKING.margin * within(SHRINKING.leads * leadMs).cpu,
      },
      report: {
        ...{ cpu: rounded(cpu), expectedCpu: rounded(expected.cpu), basis: expected.basis, leadMs },
        expectedGrowth: rounded(Math.min(MOST_GROWTH, growth)),
        targetCpu: cluster.load.targetCpu,
      },
      doubts: unknown.length > 0 ? [`the load of ${listed(unknown, 3)} is unknown`] : [],
      incurable:
        tooHot.length > 0
          ? [`Indexing alone takes the leader of ${listed(tooHot, 3)} past targetCpu. Split it, or use larger nodes.`]
          : [],
    };
  }

  private outlook(history: Series, leadMs: number): Outlook {
    const { known } = this;
    if (known?.history === history && known.leadMs === leadMs) return known;
    const forecast = known?.history === history ? known.forecast : forecastOf(history);
    this.known = { history, leadMs, forecast, rise: fastestRise(history, leadMs) };
    return this.known;
  }
}

export function wordLoad({ cpu, expectedCpu, basis, leadMs, targetCpu }: NonNullable<CapacityReport['load']>): string {
  const coming = `${expectedCpu} within ${spoken(leadMs)}`;
  const ahead = {
    measured: '',
    trend: `, and at its present growth ${coming}`,
    forecast: `, and by the forecast ${coming}`,
    headroom: `, or ${expectedCpu} with room for a sudden rise`,
  }[basis];
  return `The load is ${cpu} CPUs${ahead}, and each node is to stay under ${Math.round(targetCpu * 100)}%.`;
}

function rounded(value: number): number {
  return Math.round(value * 100) / 100;
}
