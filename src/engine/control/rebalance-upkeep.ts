import type { TriggerConfig } from '../../autoscaling/config.ts';
import { counted } from '../../lib/words.ts';
import { rebalanceLeaders } from '../../placement/planner.ts';
import type { RebalanceOrder } from '../../responses/orders.ts';
import { rebalance } from '../../triggers/rebalance.ts';
import type { TriggerEvent } from '../../triggers/trigger.ts';
import type { Executor } from '../execution/executor.ts';
import type { LeaderContext } from '../leader-context.ts';
import type { AttemptEnd, LeaderTask } from '../leader-task.ts';
import { orderTrigger, REBALANCE_TRIGGER_NAME } from '../scheduling/order-triggers.ts';
import { runningOf, type RebalanceRecord } from './rebalances.ts';

/** A trigger tries for as long as its cause lasts. A single balance has to end. */
const MOST_ATTEMPTS = 3;
const MOST_REASONS = 10;
const LONGEST_REASON = 2000;

/** Has the scheduler run the stages of an ordered balance, and notes how each ended. The next leader plans afresh. */
export class RebalanceUpkeep implements LeaderTask {
  /** The running order as this leader has advanced it, which the record may not show yet. */
  private advanced: RebalanceOrder | undefined;
  private stage: { key: string; trigger: TriggerConfig; attempts: number } | undefined;

  constructor(
    private readonly record: RebalanceRecord,
    private readonly context: LeaderContext,
    private readonly executor: Executor,
  ) {}

  async tick(): Promise<void> {
    const [stored, order] = [this.stored(), this.order()];
    if (!order || (order.state === stored?.state && order.stage === stored.stage)) return;
    await this.record.update((orders) =>
      orders.map((each) => (each.id === order.id && each.state === 'running' ? order : each)),
    );
  }

  triggers(): TriggerConfig[] {
    const order = this.order();
    if (order?.state !== 'running') return [];
    const key = [order.id, order.stage].join();
    if (this.stage?.key !== key)
      this.stage = { key, trigger: orderTrigger(REBALANCE_TRIGGER_NAME, rebalance, order), attempts: 0 };
    return [this.stage.trigger];
  }

  attemptEnded({ source, subjects }: TriggerEvent, end: AttemptEnd): void {
    const [order, stage] = [this.order(), this.stage];
    if (source !== REBALANCE_TRIGGER_NAME || !stage || order?.state !== 'running') return;
    if (subjects.join() !== [order.id, order.stage].join() || end.stage === 'ABORTED') return;
    if (end.stage === 'CANCELLED') return this.advance({ ...order, state: 'cancelled' });

    const reasons = end.stage === 'FAILED' ? end.reasons : order.stage === 'leaders' ? this.whyNotLevel() : [];
    if (reasons.length > 0 && ++stage.attempts < MOST_ATTEMPTS) return;
    const shown = reasons.slice(0, MOST_REASONS).map((reason) => reason.slice(0, LONGEST_REASON));
    const undone = [...order.undone, ...shown];
    if (order.stage === 'replicas') this.advance({ ...order, undone, stage: 'leaders' });
    else this.advance({ ...order, undone, state: undone.length > 0 ? 'failed' : 'done' });
  }

  problems(): string[] {
    return this.record.problem ? [this.record.problem] : [];
  }

  private advance(order: RebalanceOrder): void {
    this.advanced = order;
    if (order.state === 'running') return;
    const words = { done: 'is done', failed: 'has left work undone', cancelled: 'was cancelled' }[order.state];
    const level = order.state === 'failed' ? 'warn' : 'info';
    this.context.log[level]({ rebalanceId: order.id }, `The rebalance that ${order.by} asked for ${words}`);
  }

  /** The plan could not count a shard that was electing, as one may be that the last leader left in mid-move. */
  private whyNotLevel(): string[] {
    const picture = this.context.source.picture();
    if (!picture.ready) return [picture.reason];
    const { length } = rebalanceLeaders({ cluster: picture.cluster, inFlight: this.executor.inFlight() });
    return length === 0 ? [] : [`The leaders have changed meanwhile, and are ${counted(length, 'move')} from level.`];
  }

  private stored(): RebalanceOrder | undefined {
    const current = this.record.current();
    return current.ready ? runningOf(current.value) : undefined;
  }

  private order(): RebalanceOrder | undefined {
    const stored = this.stored();
    return stored && this.advanced?.id === stored.id ? this.advanced : stored;
  }
}
