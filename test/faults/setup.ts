import { BYTES_PER_GB } from '../../src/cluster/readings.ts';
import type { Json } from '../../src/lib/json.ts';
import { generateCluster, zoneOf } from '../../src/simulator/generate.ts';
import type { Random } from '../../src/simulator/random.ts';
import { createCollection } from '../../src/simulator/solr/populate.ts';
import type { World } from './world.ts';

export const ZONES = ['a', 'b', 'c'];
export const COLLECTIONS = ['books', 'films', 'songs'];
export const ZONE = 'sysprop.availability_zone';
const SPLIT_ABOVE_BYTES = 2_000_000_000;
const PLAN = { name: 'plan', class: 'solr.ComputePlanAction' };
const EXECUTE = { name: 'execute', class: 'solr.ExecutePlanAction' };

export function buildCluster(world: World): void {
  const { cloud, random } = world;
  const diskGB = random.chance(0.3) ? 14 : 200;
  generateCluster(cloud, { nodes: random.between(4, 7), zones: ZONES, diskGB, collections: {} });
  if (random.chance(0.15))
    for (const node of cloud.state.nodes.values()) Object.assign(node, { solrVersion: '8.11.4' });
  for (const name of COLLECTIONS.slice(0, random.between(1, 3))) makeCollection(world, name);
}

export function makeCollection(world: World, name: string): void {
  const { cloud, random } = world;
  const nodes = [...cloud.state.nodes.values()].filter(
    ({ isRunning, loadedAt }) => isRunning && loadedAt < cloud.clock.now(),
  );
  const copies = Math.min(random.between(1, 3), nodes.length);
  const PULL = copies > 1 && random.chance(0.25) ? 1 : 0;
  const leaders = random.chance(0.25) ? { NRT: 0, TLOG: copies - PULL } : { NRT: copies - PULL, TLOG: 0 };
  const shards = random.between(1, 3);
  const bytes = shards * (random.between(1, 30) / 10) * BYTES_PER_GB;
  if (copies === 0) return;
  const collection = createCollection(
    cloud,
    { name, shards, bytes, wantedReplicas: { ...leaders, PULL } },
    nodes,
    zoneOf,
  );
  for (const replica of collection.shards[1]?.replicas ?? []) replica.properties = { 'property.owner': name };
  cloud.state.collectionChanged(collection);
  world.madeByOthers.add(collection);
  collection.queriesPerSecond = () => 50;
  world.intrudedAt = cloud.clock.now();
}

export function randomTriggers(random: Random): Json[] {
  const waitFor = () => `${random.between(5, 90)}s`;
  const sometimes = (probability: number, trigger: Json) => (random.chance(probability) ? [trigger] : []);
  const every = (minutes: number) => ({ event: 'scheduled', startTime: 'NOW', every: `+${minutes}MINUTES` });
  return [
    { name: 'lost', event: 'nodeLost', waitFor: waitFor() },
    { name: 'added', event: 'nodeAdded', waitFor: waitFor() },
    { name: 'down', event: 'replicaLost', waitFor: waitFor() },
    ...sometimes(0.5, { name: 'compare', event: 'replicaMismatch', interval: '3m', preferredOperation: 'MOVEREPLICA' }),
    ...sometimes(0.6, { name: 'level', ...every(2), actions: [PLAN, { ...EXECUTE, taskTimeoutSeconds: 20 }] }),
    ...sometimes(0.3, { name: 'uneven', event: 'imbalance', waitFor: waitFor() }),
    ...sometimes(0.5, {
      splitMethod: random.chance(0.6) ? 'link' : 'rewrite',
      name: 'split',
      event: 'indexSize',
      waitFor: waitFor(),
      aboveBytes: SPLIT_ABOVE_BYTES,
    }),
    {
      name: 'tidy',
      ...every(2),
      actions: [{ name: 'plan', class: 'solr.InactiveShardPlanAction', ttl: random.between(10, 150) }, EXECUTE],
    },
  ];
}

/** Rules simple enough for the checker to judge without the product's help. */
export type Rule = { cores: string; node: '#ANY' } | { replica: 0; collection: string; [ZONE]: string };

export function randomRules(world: World): Rule[] {
  const { random, cloud } = world;
  const counts = [...cloud.state.nodes.values()].map(({ replicas }) => replicas.size);
  const cores = { cores: `<${Math.max(2, ...counts) + random.between(1, 2)}`, node: '#ANY' } as const;
  const barred = { replica: 0, collection: random.pick(COLLECTIONS) ?? '', [ZONE]: random.pick(ZONES) ?? '' } as const;
  const rules = [...(random.chance(0.5) ? [cores] : []), ...(random.chance(0.4) ? [barred] : [])];
  world.hasHadRules ||= rules.length > 0;
  return rules;
}
