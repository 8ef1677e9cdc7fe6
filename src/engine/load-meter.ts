import type { Cluster, Instant } from '../cluster/cluster.ts';
import type { ClusterLoad } from '../cluster/load.ts';
import { LoadAverages } from '../load/averages.ts';
import type { ClusterSource, Picture } from '../ports/cluster-source.ts';
import type { Clock } from '../ports/runtime.ts';

const ASKED_FOR_MS = 600_000;
/** Readings come about once an interval, and one that is a little early must not wait for the next. */
const EARLIEST_PART_OF_INTERVAL = 0.8;

export interface LoadMeterOptions {
  readonly clock: Clock;
  readonly intervalMs: number;
  readonly targetCpu: number;
  readonly isLevelled: () => boolean;
}

/** Puts `load` on the picture, on every instance. It has no timer: it works when a picture has new readings. */
export class LoadMeter {
  /** Gives `ClusterLoad.expectedGrowth`. It is asked at each new reading, and must not ask for the picture. */
  expectedGrowth: () => number = () => 1;
  private readonly averages: LoadAverages;
  private askedAt: Instant = -Infinity;
  private measured: { at: Instant; readings: Cluster['readings']; load: ClusterLoad | undefined } | undefined;
  private last: { bare: Cluster; picture: Picture } | undefined;

  constructor(private readonly options: LoadMeterOptions) {
    this.averages = new LoadAverages(options.intervalMs);
  }

  /** Has the load read for the next ten minutes. It is known after two readings. */
  ask(): void {
    this.askedAt = this.options.clock.now();
  }

  isAskedFor(): boolean {
    return this.options.clock.now() - this.askedAt < ASKED_FOR_MS;
  }

  over(source: ClusterSource): ClusterSource {
    return {
      picture: () => this.withLoad(source.picture()),
      problems: () => source.problems(),
      readShard: (ref) => source.readShard(ref),
      readCollection: (name) => source.readCollection(name),
      readElection: (ref) => source.readElection(ref),
      readTasks: (collection) => source.readTasks(collection),
      refreshReadings: (nodes) => source.refreshReadings(nodes),
    };
  }

  private withLoad(picture: Picture): Picture {
    if (!picture.ready) return picture;
    const bare = picture.cluster;
    const load = this.loadOf(bare);
    if (!load) return picture;
    if (this.last?.bare !== bare || this.last.picture.cluster?.load !== load)
      this.last = { bare, picture: { ready: true, cluster: { ...bare, load } } };
    return this.last.picture;
  }

  private loadOf(cluster: Cluster): ClusterLoad | undefined {
    const { measured } = this;
    if (measured?.readings === cluster.readings) return measured.load;
    const { clock, intervalMs, targetCpu, isLevelled } = this.options;
    const now = clock.now();
    if (measured && Math.abs(now - measured.at) < EARLIEST_PART_OF_INTERVAL * intervalMs) return measured.load;
    const averaged = this.averages.next(cluster, now);
    const load = averaged && {
      ...averaged,
      targetCpu,
      expectedGrowth: Math.max(1, this.expectedGrowth()),
      isLevelled: isLevelled(),
    };
    this.measured = { at: now, readings: cluster.readings, load };
    return load;
  }
}
