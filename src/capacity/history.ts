import type { ChangeInFlight } from '../cluster/change.ts';
import type { Cluster, Instant } from '../cluster/cluster.ts';
import { grownBetween, sampleDisks, type DiskSample } from '../load/forecast/disk-growth.ts';
import { HISTORY_SLOTS } from '../load/forecast/forecast.ts';
import { appended, DAY_SLOTS, mean, SLOT_MS, slotStart } from '../load/forecast/series.ts';
import { totalLoad } from '../load/total.ts';
import type { LoadHistory } from './records.ts';

const SAMPLE_EVERY_MS = 15_000;
const MOST_FILLS = 20;
/** With more, the record would outgrow its znode. */
const MOST_DISKS = 5000;

/** Gathers what the leader sees during one slot of the history. A new leader fills the slot from what is left of it. */
export class SlotRecorder {
  private slot: { from: Instant; cpu: number[]; nodes: number[]; disks: DiskSample } | undefined;
  private sampledAt: Instant = -Infinity;
  private fillingSince = new Map<string, Instant>();
  private fillsMs: number[] = [];

  /** Returns the history with one more slot, when that has ended. */
  observe(history: LoadHistory, cluster: Cluster, inFlight: readonly ChangeInFlight[], now: Instant) {
    this.timeFills(inFlight, now);
    const [ended, from] = [this.slot, slotStart(now)];
    if (this.slot?.from !== from) this.slot = { from, cpu: [], nodes: [], disks: sampleDisks(cluster, now) };
    const dataNodes = () => [...cluster.liveNodes.values()].filter(({ holdsData }) => holdsData);
    if (Math.abs(now - this.sampledAt) >= SAMPLE_EVERY_MS) {
      this.sampledAt = now;
      const load = totalLoad(cluster);
      if (load?.unknown.length === 0) this.slot.cpu.push(load.cpu);
      this.slot.nodes.push(dataNodes().length);
    }
    if (!ended || ended === this.slot) return undefined;

    const until = ended.from + SLOT_MS;
    const known = [...dataNodes().map(({ name }) => name), ...(cluster.inMaintenance ?? [])];
    return {
      cpu: appended(history.cpu, until, roundedMean(ended.cpu), HISTORY_SLOTS),
      nodes: appended(history.nodes, until, roundedMean(ended.nodes), DAY_SLOTS),
      fillsMs: [...history.fillsMs, ...this.fillsMs.splice(0)].slice(-MOST_FILLS),
      disks: grownBetween(history.disks, [ended.disks, this.slot.disks], [...new Set(known)]).slice(0, MOST_DISKS),
    } satisfies LoadHistory;
  }

  /** Those that the history does not hold yet. */
  recentFillsMs(): readonly number[] {
    return this.fillsMs;
  }

  /** Copies into one node queue behind each other, so it is the whole run of them that a new node waits for. */
  private timeFills(inFlight: readonly ChangeInFlight[], now: Instant): void {
    const targets = inFlight.flatMap((change) => (change.action === 'DELETEREPLICA' ? [] : change.targetNode));
    const before = this.fillingSince;
    this.fillingSince = new Map(targets.map((node) => [node, before.get(node) ?? now]));
    for (const [node, since] of before) if (!this.fillingSince.has(node)) this.fillsMs.push(now - since);
  }
}

function roundedMean(values: readonly number[]): number | null {
  const value = mean(values);
  return value === undefined ? null : Number(value.toPrecision(4));
}
