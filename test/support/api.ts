import { onTestFinished } from 'vitest';
import { systemClock as clock } from '../../src/cli/serve/system-clock.ts';
import { controlRecord } from '../../src/engine/control/control.ts';
import { Inspector, type InspectorOptions } from '../../src/engine/inspector.ts';
import { History } from '../../src/history/history.ts';
import { buildApp, type AppParts } from '../../src/http/app.ts';
import type { Status } from '../../src/responses/status.ts';
import { partsWithoutSolr } from './app-parts.ts';
import { buildCluster } from './clusters.ts';
import { startConfigStore } from './config-store.ts';

/**
 * The API over a fixed cluster and a configuration in memory, with no Solr. It is closed when the test ends.
 * `replace` gives the parts that differ from the usual ones.
 */
export function startApi(
  cluster = buildCluster({ nodes: [] }),
  options: Partial<InspectorOptions> = {},
  replace: (usual: AppParts) => Partial<AppParts> = () => ({}),
) {
  const setup = startConfigStore();
  const { configStore, store, log } = setup;
  const picture = () => ({ ready: true, cluster }) as const;
  const readOnce = () => Promise.resolve(cluster.readings);
  const history = new History({ store, clock, log, maxEntries: 2000 });
  const usual: AppParts = {
    ...partsWithoutSolr(clock, log, store),
    ...{ configStore, history, log, clock, picture, control: controlRecord(store) },
    inspector: new Inspector({ clock, configStore, picture, readOnce, operations: () => [], ...options }),
    status: () => ({ leader: true }) as Status,
    readiness: () => ({ ready: true }),
  };
  const app = buildApp({ ...usual, ...replace(usual) });
  onTestFinished(() => app.close());
  return { ...setup, app, history, listen: () => app.listen({ host: '127.0.0.1', port: 0 }) };
}
