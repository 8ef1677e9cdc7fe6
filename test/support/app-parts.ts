import { forecastReport } from '../../src/capacity/forecast-report.ts';
import { NO_HISTORY } from '../../src/capacity/records.ts';
import { nodeOrdersRecord } from '../../src/engine/control/node-orders.ts';
import { rebalanceRecord, reportRebalance } from '../../src/engine/control/rebalances.ts';
import { IDLE } from '../../src/engine/status/activity.ts';
import type { AppParts } from '../../src/http/app.ts';
import type { Clock, Log } from '../../src/ports/runtime.ts';
import type { Store } from '../../src/ports/store.ts';
import { RequestQueue } from '../../src/requests/queue/queue.ts';
import { roundRecord } from '../../src/restarts/record.ts';
import { MemoryStore } from '../../src/store/memory-store.ts';

type SolrParts = Pick<
  AppParts,
  'collections' | 'nodes' | 'rescue' | 'restarts' | 'rebalances' | 'capacity' | 'risks' | 'metrics'
>;

/** Stand-ins for the parts of the API that need a Solr. */
export function partsWithoutSolr(clock: Clock, log: Log, store: Store = new MemoryStore()): SolrParts {
  const noSolr = () => Promise.reject(new Error('This API has no Solr.'));
  const picture = () => ({ ready: false, reason: 'No Solr.' }) as const;
  return {
    collections: {
      ...{ log, picture, dryRun: false, paused: () => undefined },
      queue: new RequestQueue({ store, clock, newId: () => 'request' }),
      solr: { forward: noSolr, ask: noSolr, requestStatus: noSolr, probeCore: noSolr },
      source: { readShard: noSolr, readTasks: noSolr },
      status: () => ({ operations: [] }),
    },
    nodes: { clock, picture, nodeOrders: nodeOrdersRecord(store), progress: () => [], readReplicasOn: noSolr },
    restarts: {
      clock,
      picture,
      round: roundRecord(store),
      newId: () => 'restart',
      dryRun: false,
      protectOnEviction: false,
    },
    rebalances: {
      ...{ clock, record: rebalanceRecord(store), newId: () => 'rebalance', dryRun: false },
      report: (order) => reportRebalance(order, IDLE),
    },
    rescue: { show: noSolr, order: noSolr, progress: noSolr },
    capacity: {
      latest: () => Promise.resolve(undefined),
      whyNone: () => 'No Solr.',
      forecast: () => forecastReport(NO_HISTORY, undefined, clock.now()),
    },
    risks: { latest: () => Promise.resolve(undefined), whyNone: () => 'No Solr.' },
    metrics: { contentType: 'text/plain; version=0.0.4; charset=utf-8', scrape: () => Promise.resolve('') },
  };
}
