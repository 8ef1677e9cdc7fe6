import type { Instant } from '../cluster/cluster.ts';
import type { Call, Fleet, Order } from './record.ts';

const MINUTE_MS = 60_000;
/** A stop is in no hurry, and each attempt may move replicas. */
const BACK_OFF_MS = {
  start: { first: MINUTE_MS / 2, longest: 15 * MINUTE_MS },
  stop: { first: 10 * MINUTE_MS, longest: 360 * MINUTE_MS },
};

/** By how many nodes the provider's count has moved the way that the call asked. */
export function effectOf({ from, to }: Call, size: number): number {
  return Math.max(0, Math.min(Math.abs(to - from), to > from ? size - from : from - size));
}

/** Once the order's call has started so many nodes, or stopped the first of its nodes. */
export function withEffect(fleet: Fleet, order: Order, { at: since }: Call, count: number): Fleet {
  const backOffs = { ...fleet.backOffs, [order.kind]: undefined };
  const [node, ...nodes] = order.nodes;
  if (node === undefined) {
    const started = Array.from({ length: count }, () => ({
      order: order.id,
      since,
      zone: order.zone,
      isOverdue: false,
    }));
    return { ...fleet, backOffs, order: undefined, starting: [...fleet.starting, ...started] };
  }
  const rest = nodes.length > 0 ? { ...order, nodes, call: undefined } : undefined;
  return { ...fleet, backOffs, order: rest, stopping: [...fleet.stopping, { node, since, isOverdue: false }] };
}

export function withFailure(fleet: Fleet, { kind }: Order, why: string, now: Instant): Fleet {
  const failures = (fleet.backOffs[kind]?.failures ?? 0) + 1;
  const { first, longest } = BACK_OFF_MS[kind];
  const until = now + Math.min(longest, first * 2 ** (failures - 1));
  return { ...fleet, order: undefined, backOffs: { ...fleet.backOffs, [kind]: { until, failures, why } } };
}

/** No order of the same kind follows before `until`. */
export function withoutOrder(fleet: Fleet, { kind }: Order, why: string, until: Instant): Fleet {
  return { ...fleet, order: undefined, backOffs: { ...fleet.backOffs, [kind]: { until, failures: 0, why } } };
}
