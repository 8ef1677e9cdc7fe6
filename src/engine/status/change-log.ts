import type { Cluster } from '../../cluster/cluster.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { counted } from '../../lib/words.ts';
import type { Log } from '../../ports/runtime.ts';
import type { Problem } from '../../responses/status.ts';
import { summarise } from './summaries.ts';

/** Logs what changes in the cluster, whether or not a trigger cares, and each standing problem once. */
export class ChangeLog {
  private liveNodes: Cluster['liveNodes'] | undefined;
  private told = new Set<string>();

  constructor(private readonly log: Log) {}

  tell(cluster: Cluster, problems: readonly Problem[]): void {
    if (!this.liveNodes) this.introduce(cluster);
    else if (this.liveNodes !== cluster.liveNodes) this.tellOfNodes(this.liveNodes, cluster);
    this.liveNodes = cluster.liveNodes;

    for (const { kind, message, fix } of problems) {
      if (!this.told.has(message))
        this.log.warn({ problem: kind }, fix ? `${message} To fix that, run: ${fix}` : message);
    }
    this.told = new Set(problems.map(({ message }) => message));
  }

  private introduce(cluster: Cluster): void {
    const { liveNodes, collections, replicas, lostNodes } = summarise(cluster);
    this.log.info(
      {},
      `Watching ${counted(liveNodes, 'live node')}, ${counted(collections, 'collection')} and ${counted(replicas, 'replica')}`,
    );
    for (const node of lostNodes) this.log.warn({ node }, `Node ${node} is not live. ${holding(cluster, node)}`);
  }

  private tellOfNodes(before: Cluster['liveNodes'], cluster: Cluster): void {
    for (const node of before.keys()) {
      if (!cluster.liveNodes.has(node))
        this.log.warn({ node }, `Node ${node} left the cluster. ${holding(cluster, node)}`);
    }
    for (const node of cluster.liveNodes.keys()) {
      if (!before.has(node)) this.log.info({ node }, `Node ${node} is live. ${holding(cluster, node)}`);
    }
  }
}

function holding(cluster: Cluster, node: string): string {
  return `It holds ${counted(replicaCounts(cluster).get(node) ?? 0, 'replica')}`;
}
