import { z } from 'zod';
import { numeric } from '../lib/lenient-values.ts';
import { spoken } from '../lib/words.ts';
import type { ActionType } from './action.ts';

const DEFAULT_TTL_SECONDS = 48 * 3600;

const parameters = z.strictObject({ ttl: numeric(z.number().int().min(0)).default(DEFAULT_TTL_SECONDS) });

/** Plans the deletion of shards that have been inactive for more than `ttl` seconds: the parents of finished splits. */
export const inactiveShardPlan: ActionType<z.infer<typeof parameters>> = {
  className: 'InactiveShardPlanAction',
  parameters,

  run({ ttl }, { actionName, cluster, now, plan }) {
    const ttlMs = ttl * 1000;
    const reason = `it has been inactive for more than ${spoken(ttlMs)}`;
    const inactive = new Map<string, string[]>();
    const cleanup = new Map<string, string[]>();
    for (const { name: collection, shards } of cluster.collections.values()) {
      for (const { name: shard, state, stateChangedAt } of shards) {
        if (state !== 'inactive') continue;
        inactive.set(collection, [...(inactive.get(collection) ?? []), shard]);
        if (stateChangedAt === undefined || now - stateChangedAt <= ttlMs) continue;
        cleanup.set(collection, [...(cleanup.get(collection) ?? []), shard]);
        plan.operations.push({ action: 'DELETESHARD', collection, shard, reason });
      }
    }
    if (cleanup.size > 0)
      plan.reports.set(actionName, { inactive: Object.fromEntries(inactive), cleanup: Object.fromEntries(cleanup) });
    return Promise.resolve();
  },
};
