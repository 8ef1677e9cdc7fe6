import type { Instant } from '../../cluster/cluster.ts';
import { indexBytesOf } from '../../cluster/readings.ts';
import { unfinishedChildren } from '../../operations/child-shards.ts';
import type { Observation, ShardView } from '../../operations/observation.ts';
import type { Picture } from '../../ports/cluster-source.ts';

/**
 * Remembers when a split last moved on. A child's first replica does so by growing while the index is split, and the
 * others by recovering. A whole replica's work is left out, since it keeps taking updates while a sibling is stuck.
 */
export class SplitProgress {
  /** The last sign of each kind from each core. A sign that is missing for once has not changed. */
  private readonly signs = new Map<string, string>();
  private lastAt: Instant | undefined;

  lastSeenAt(view: ShardView | undefined, probes: Observation['probes'], { cluster }: Picture, now: Instant): Instant {
    for (const child of view ? unfinishedChildren(view) : []) {
      const isBuilding = child.state === 'construction';
      for (const { node, core, state } of child.replicas) {
        this.note(`state ${core}`, `${child.state} ${state === 'active'}`, now);
        if (isBuilding || state !== 'active') this.note(`work ${core}`, probes.get(core)?.progressCounters, now);
        if (isBuilding) this.note(`size ${core}`, indexBytesOf(cluster?.readings.get(node), core)?.toString(), now);
      }
    }
    return (this.lastAt ??= now);
  }

  private note(key: string, sign: string | undefined, now: Instant): void {
    if (sign === undefined || this.signs.get(key) === sign) return;
    this.signs.set(key, sign);
    this.lastAt = now;
  }
}
