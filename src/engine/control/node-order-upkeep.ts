import { isDeepStrictEqual } from 'node:util';
import type { Cluster } from '../../cluster/cluster.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import type { Executor } from '../execution/executor.ts';
import type { LeaderContext } from '../leader-context.ts';
import type { LeaderTask } from '../leader-task.ts';
import { drainsInForce, type Drain, type NodeOrders, type NodeOrdersRecord } from './node-orders.ts';

/** Long enough for a script that waits on the drain to hear the outcome. */
const FORGET_REMOVED_AFTER_MS = 600_000;

/** Seals drains, ends those whose node has rejoined or is gone, and ends maintenance when its time is up. */
export class NodeOrderUpkeep implements LeaderTask {
  /** By drain: the splits that were under way when it became known. Solr may yet use the node for them. */
  private readonly earlierWork = new Map<string, ReadonlySet<string>>();

  constructor(
    private readonly record: NodeOrdersRecord,
    private readonly context: LeaderContext,
    private readonly executor: Executor,
    private readonly others: readonly LeaderTask[],
  ) {}

  async tick(): Promise<void> {
    const [known, { cluster }] = [this.record.current().value, this.context.source.picture()];
    if (!known || !cluster) return;
    const clear = new Set(known.drains.filter((drain) => !drain.sealed && this.isClear(drain)).map(keyOf));
    for (const key of this.earlierWork.keys())
      if (!known.drains.some((drain) => keyOf(drain) === key)) this.earlierWork.delete(key);

    const now = this.context.term.now();
    const isEmpty = ({ node }: Drain) => !replicaCounts(cluster).has(node);
    // A declared restart does not end a drain that has work left.
    const hasLeft = (drain: Drain) =>
      drain.stoppingUntil === undefined &&
      !cluster.liveNodes.has(drain.node) &&
      (isEmpty(drain) || !cluster.inMaintenance?.has(drain.node));
    const followed = (nodeOrders: NodeOrders): NodeOrders => ({
      drains: drainsInForce(nodeOrders, cluster)
        .filter((drain) => !isEmpty(drain) || now - (drain.leftAt ?? now) < FORGET_REMOVED_AFTER_MS)
        .map((drain) => ({
          ...drain,
          ...(clear.has(keyOf(drain)) && { sealed: true }),
          ...((drain.stoppingUntil ?? now) < now && { stoppingUntil: undefined }),
          ...(hasLeft(drain) && { leftAt: drain.leftAt ?? now }),
        })),
      maintenance: nodeOrders.maintenance.filter(({ until }) => until > now),
    });
    if (isDeepStrictEqual(followed(known), known)) return;
    let before = known;
    const after = await this.record.update((nodeOrders) => followed((before = nodeOrders)));
    this.tell(before, after, cluster);
  }

  /** Never in a dry run, whose drains the instance that acts knows nothing of. */
  private isClear(drain: Drain): boolean {
    if (this.context.dryRun || this.others.some((task) => task.hasUnjournaledWork?.())) return false;
    const entries = this.executor.runs().map(({ entry }) => entry);
    const work = entries.filter(({ split, phase }) => split && phase !== 'verifying').map(({ id }) => id);
    const earlier = this.earlierWork.get(keyOf(drain)) ?? new Set(work);
    this.earlierWork.set(keyOf(drain), earlier);
    const isTarget = entries.some(({ operation }) =>
      operation.action === 'CALL'
        ? operation.nodes?.includes(drain.node)
        : 'targetNode' in operation && operation.targetNode === drain.node,
    );
    return !isTarget && !work.some((id) => earlier.has(id));
  }

  private tell(before: NodeOrders, after: NodeOrders, cluster: Cluster): void {
    const { log } = this.context;
    const ended = (kind: keyof NodeOrders) =>
      before[kind].map(({ node }) => node).filter((node) => !after[kind].some((order) => order.node === node));
    for (const node of ended('drains'))
      log.info(
        { node },
        `The drain of ${node} is over: it ${cluster.liveNodes.has(node) ? 'has joined again' : 'is gone'}`,
      );
    for (const node of ended('maintenance')) {
      if (cluster.liveNodes.has(node) || !replicaCounts(cluster).has(node))
        log.info({ node }, `The maintenance of ${node} is over`);
      else log.warn({ node }, `The maintenance of ${node} is over, and it is not back. It now counts as lost`);
    }
  }
}

function keyOf({ node, since }: Drain): string {
  return `${since} ${node}`;
}
