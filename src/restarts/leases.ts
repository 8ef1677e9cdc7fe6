import { isDeepStrictEqual } from 'node:util';
import type { Cluster } from '../cluster/cluster.ts';
import { isUsable } from '../cluster/health.ts';
import { replicasOn } from '../cluster/occupancy.ts';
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

/** A node in a crash loop asks again and again. If that were maintenance, its replicas would never be rebuilt. */
export function deservesLease(cluster: Cluster, node: string): boolean {
  const replicas = replicasOn(cluster, node);
  return replicas.length === 0 || replicas.some((replica) => isUsable(cluster, replica));
}
