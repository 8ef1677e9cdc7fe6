import { z } from 'zod';
import { numeric } from '../lib/lenient-values.ts';
import type { ActionType } from './action.ts';

const parameters = z.strictObject({ ttl: numeric(z.number().int().min(0)).optional() });

/**
 * Solr 8 kept marker znodes for nodes. Ours mark deliberate deletes, and are inactive once their collection is gone.
 * As in Solr 8, an inactive marker goes whatever `ttl` says.
 */
export const inactiveMarkersPlan: ActionType<z.infer<typeof parameters>> = {
  className: 'InactiveMarkersPlanAction',
  parameters,

  async run(_parameters, context) {
    const collections = await context.removeInactiveMarkers();
    if (collections.length > 0) context.plan.reports.set(context.actionName, { collections });
  },
};
