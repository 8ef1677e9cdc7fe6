import { z } from 'zod';
import { shardLabel } from '../../cluster/cluster.ts';
import type { Store } from '../../ports/store.ts';
import { rebalanceOrder, type RebalanceOrder, type RebalanceReport } from '../../responses/orders.ts';
import { recordFormat } from '../../store/records.ts';
import { SharedRecord } from '../../store/shared-record.ts';
import { REBALANCE_TRIGGER_NAME } from '../scheduling/order-triggers.ts';
import type { Activity } from '../status/activity.ts';

/** Enough for a script that waits on one to hear the outcome. */
const MOST_KEPT = 10;

/** Oldest first. Only the last may be running. */
export type RebalanceRecord = SharedRecord<RebalanceOrder[]>;

export function rebalanceRecord(store: Store): RebalanceRecord {
  return new SharedRecord(store, {
    path: ['rebalances'],
    label: 'The record of rebalances (/autoscaler/rebalances)',
    format: recordFormat(1, z.array(rebalanceOrder)),
    empty: [],
  });
}

export function runningOf(orders: readonly RebalanceOrder[]): RebalanceOrder | undefined {
  return orders.find(({ state }) => state === 'running');
}

/** Unchanged while another is running. */
export function withRebalance(
  orders: RebalanceOrder[],
  asked: Pick<RebalanceOrder, 'id' | 'by' | 'since' | 'leadersOnly'>,
): RebalanceOrder[] {
  if (runningOf(orders)) return orders;
  const stage = asked.leadersOnly ? 'leaders' : 'replicas';
  const added: RebalanceOrder = { ...asked, state: 'running', stage, undone: [] };
  return [...orders, added].slice(-MOST_KEPT);
}

export function reportRebalance(order: RebalanceOrder, { triggers, plans, operations }: Activity): RebalanceReport {
  if (order.state !== 'running') return { ...order, operationsLeft: 0, obstacles: [] };
  const isOurs = ({ trigger }: { trigger: string }) => trigger === REBALANCE_TRIGGER_NAME;
  const event = triggers.find(({ name }) => name === REBALANCE_TRIGGER_NAME)?.current;
  const waits = operations
    .filter((each) => isOurs(each) && (each.held || each.blocked))
    .map(({ operation, note }) => `${shardLabel(operation)}: ${note}`);
  const behind = event?.stage === 'queued' ? plans.filter((plan) => plan.state === 'running' && !isOurs(plan)) : [];
  const holds = event?.heldBy ? [event.heldBy] : behind.map(({ trigger }) => `trigger ${trigger} is at work`);
  return {
    ...order,
    operationsLeft: plans.filter(isOurs).reduce((sum, { operationCount }) => sum + operationCount, 0),
    obstacles: [...holds, ...(event?.reasons ?? []), ...waits],
  };
}
