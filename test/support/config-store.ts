import type { Extensions } from '../../src/autoscaling/extensions.ts';
import { parseRelaxedJson } from '../../src/autoscaling/json/relaxed-json.ts';
import { ConfigStore } from '../../src/engine/config-store.ts';
import type { Picture } from '../../src/ports/cluster-source.ts';
import type { Clock } from '../../src/ports/runtime.ts';
import { buildCluster } from './clusters.ts';
import { keptLog } from './kept-log.ts';
import { OutageStore } from './outage-store.ts';

export const START = Date.UTC(2030, 0, 1);

/** A started `ConfigStore` over memory, with a clock that moves only when told and a log that can be read. */
export function startConfigStore(store = new OutageStore(), autoAddReplicasWaitMs = 120_000, extensions?: Extensions) {
  let now = START;
  let sleepers: { until: number; wake: () => void }[] = [];
  const clock: Clock = {
    now: () => now,
    sleep: (ms, signal) =>
      new Promise((wake) => {
        sleepers.push({ until: now + ms, wake });
        signal?.addEventListener('abort', () => wake());
      }),
  };
  const log = keptLog();
  let picture: Picture = { ready: true, cluster: buildCluster({ nodes: [] }) };
  const configStore = new ConfigStore(store, { clock, log, autoAddReplicasWaitMs, extensions, picture: () => picture });
  configStore.start();

  const config = () => {
    const current = configStore.current();
    if (!current.ready) throw new Error(current.reason);
    return current.config;
  };
  return {
    store,
    configStore,
    log,
    lines: log.lines,
    config,
    trigger: (name: string) => config().triggers.find((trigger) => trigger.name === name),
    write: (body: string) => configStore.write(parseRelaxedJson(body)),
    showPicture: (next: Picture) => void (picture = next),
    advance(ms: number) {
      now += ms;
      for (const { until, wake } of sleepers) if (until <= now) wake();
      sleepers = sleepers.filter(({ until }) => until > now);
    },
  };
}
