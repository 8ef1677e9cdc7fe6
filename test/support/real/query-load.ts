import { setTimeout as sleep } from 'node:timers/promises';
import { askSolr, coreUrl, readLayout, type Layout, type TestCollection } from './collections.ts';
import type { SolrCloud, SolrNode } from './solr-cloud.ts';

/** It has to look at every id, so that a few queries make much load. */
const COSTLY_QUERY = { q: 'id:/.*a.*b.*c.*d.*/ id:/.*e.*f.*1.*2.*/', rows: 0, distrib: false };
const CLIENTS = 6;
const ROUND_MS = 1000;

async function readJvm({ baseUrl }: SolrNode, name: string): Promise<number> {
  const key = `solr.jvm:os.${name}`;
  const { metrics } = await askSolr<{ metrics: Record<string, number> }>(`${baseUrl}/admin/metrics`, { key });
  return metrics[key] ?? NaN;
}

export const processorsOf = (node: SolrNode) => readJvm(node, 'availableProcessors');

/** How many processors each serving node keeps busy, over the next `ms`. */
export function measureCpu(cloud: SolrCloud, ms: number): Promise<number[]> {
  const measure = async (node: SolrNode) => {
    const read = async () => ({ cpuMs: (await readJvm(node, 'processCpuTime')) / 1e6, at: performance.now() });
    const before = await read();
    await sleep(ms);
    const after = await read();
    return (after.cpuMs - before.cpuMs) / (after.at - before.at);
  };
  return Promise.all(cloud.nodes.filter(({ serving }) => serving).map(measure));
}

export const sum = (values: readonly number[]) => values.reduce((all, value) => all + value, 0);

/**
 * Queries each shard's active replicas in turn, as SolrJ would. The rate is steered so that the nodes together keep
 * `cpus` processors busy, on a fast machine as on a slow one. Resolves once `stop` has aborted.
 */
export async function keepBusy(collection: TestCollection, cpus: number, stop: AbortSignal): Promise<void> {
  let layout: Layout = await readLayout(collection);
  let [perSecond, turn] = [20, 0];

  async function ask(): Promise<void> {
    while (!stop.aborted) {
      const shards = Object.values(layout);
      const active = shards[++turn % shards.length]?.filter(({ state }) => state === 'active') ?? [];
      const replica = active[Math.floor(turn / shards.length) % active.length];
      // A replica may have moved since the layout was read.
      const answer = replica && askSolr(`${coreUrl(replica)}/select`, COSTLY_QUERY).catch(() => undefined);
      await Promise.all([answer, sleep((1000 * CLIENTS) / perSecond)]);
    }
  }

  async function steer(): Promise<void> {
    while (!stop.aborted) {
      const used = await measureCpu(collection.cloud, ROUND_MS).then(sum, () => sleep(ROUND_MS, cpus));
      perSecond = Math.min(1000, Math.max(5, perSecond * Math.min(2, Math.sqrt(cpus / used))));
      layout = await readLayout(collection).catch(() => layout);
    }
  }

  await Promise.all([steer(), ...Array.from({ length: CLIENTS }, ask)]);
}
