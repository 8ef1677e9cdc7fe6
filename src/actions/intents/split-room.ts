import type { Cluster, Shard } from '../../cluster/cluster.ts';
import { isUsable, usableLeader } from '../../cluster/health.ts';
import { diskBytesOf } from '../../cluster/readings.ts';
import type { SplitShard } from '../../operations/operation.ts';
import { diskForSplit, whyNoDiskForSplit } from '../../operations/split-shard/disk.ts';

/** The free disk of the leaders' nodes, less what the splits of one plan need there. */
export class SplitRoom {
  private readonly reservedBytes = new Map<string, number>();

  constructor(private readonly cluster: Cluster) {}

  /** Sets disk aside for the split, or says why it has to wait. */
  reserve(shard: Shard, method: SplitShard['splitMethod']): string | undefined {
    const { cluster } = this;
    const leader = usableLeader(cluster, shard);
    if (!leader) return 'it has no usable leader';
    const ailing = shard.replicas.find((replica) => !isUsable(cluster, replica));
    if (ailing) return `its replica on ${ailing.node} is not usable, and has to return or be rebuilt first`;

    const readings = cluster.readings.get(leader.node);
    const indexBytes = diskBytesOf(cluster, leader);
    const promisedBytes = this.reservedBytes.get(leader.node) ?? 0;
    const shortage = whyNoDiskForSplit(method, leader.node, {
      indexBytes,
      freeDiskBytes: readings?.freeDiskBytes,
      promisedBytes,
    });
    if (!shortage) this.reservedBytes.set(leader.node, promisedBytes + diskForSplit(method, indexBytes ?? 0));
    return shortage;
  }
}
