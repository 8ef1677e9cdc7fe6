import { expect } from 'vitest';
import type { Overview } from '../../../src/responses/overview.ts';
import { waitFor } from '../wait.ts';
import { askSolr, createCollection } from './collections.ts';
import { indexDocuments } from './documents.ts';
import { setTrigger, type Scenario } from './scenario.ts';

/** Queries one collection and indexes into another on the same node, and expects the daemon to tell them apart. */
export async function measuresLoad(scenario: Scenario): Promise<void> {
  const { cloud } = scenario;
  const [a, b] = [cloud.node(0), cloud.node(1)];
  const [, written, daemon] = await Promise.all([
    createCollection(cloud, 'read', { layout: { shard1: [a], shard2: [b] } }),
    createCollection(cloud, 'written', { layout: { shard1: [a] } }),
    scenario.daemon({ settings: { metricsIntervalSeconds: 1 } }),
  ]);
  let isOver = false;
  const repeat = async (request: () => Promise<unknown>) => {
    while (!isOver) await request();
  };
  const traffic = Promise.all([
    repeat(() => askSolr(`${a.baseUrl}/read/select`, { q: '*:*' })),
    repeat(() => indexDocuments(written, 20)),
  ]);
  await setTrigger(daemon, { name: 'cpu', event: 'load', waitFor: '1h' });

  const nodes = await waitFor('CPU on every replica', async () => {
    const { layout } = (await (await fetch(`${daemon.url}/api/overview`)).json()) as Overview;
    const chips = layout?.nodes.flatMap(({ replicas = [] }) => replicas) ?? [];
    const busy = chips.filter(({ queryCpus = 0, indexingCpus = 0 }) => queryCpus + indexingCpus > 0.005);
    return busy.length === 3 && layout?.nodes;
  }).finally(() => (isOver = true));
  await traffic;

  for (const { cpus, usedCpus, replicas = [] } of nodes) {
    for (const { collection, queryCpus, indexingCpus } of replicas)
      expect(collection === 'read' ? indexingCpus : queryCpus).toBe(0);
    const ofReplicas = replicas.reduce((sum, { queryCpus = 0, indexingCpus = 0 }) => sum + queryCpus + indexingCpus, 0);
    if (replicas.length > 0) expect(ofReplicas).toBeGreaterThan((usedCpus ?? Infinity) / 2);
    expect(usedCpus ?? 0).toBeLessThan(1.2 * (cpus ?? Infinity));
  }
}
