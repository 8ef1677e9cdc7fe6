import { isDeepStrictEqual } from 'node:util';
import type { NodeOrders } from '../engine/control/node-orders.ts';
import type { Restart } from './record.ts';

type Maintenance = NodeOrders['maintenance'][number];

/**
 * The orders, with a maintenance for each restart that has its turn, and none for any other. Being ordinary
 * maintenance, a lease also holds back the repairs of an older instance, which knows nothing of restarts.
 */
export function withLeases(orders: NodeOrders, restarts: readonly Restart[], now: number): NodeOrders {
  const leases = restarts.flatMap(({ node, by, since, turn }): Maintenance[] =>
    turn?.isCovered && turn.until > now ? [{ node, by, since, until: turn.until, isRestart: true }] : [],
  );
  const isSame = isDeepStrictEqual(
    orders.maintenance.filter(({ isRestart }) => isRestart),
    leases,
  );
  return isSame
    ? orders
    : { ...orders, maintenance: [...orders.maintenance.filter(({ isRestart }) => !isRestart), ...leases] };
}

/** The nodes whose maintenance an operator has declared. */
export function declaredIn({ maintenance }: NodeOrders): Set<string> {
  return new Set(maintenance.filter(({ isRestart }) => !isRestart).map(({ node }) => node));
}
