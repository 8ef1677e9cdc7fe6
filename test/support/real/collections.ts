// What tests ask of Solr. It shares no code with src/, so that a fault there cannot hide itself.
import { waitFor } from '../wait.ts';
import { loginFor } from './security.ts';
import type { SolrCloud, SolrNode } from './solr-cloud.ts';

export type ReplicaType = 'NRT' | 'TLOG' | 'PULL';
export type Params = Record<string, string | number | boolean>;

export interface TestCollection {
  readonly cloud: SolrCloud;
  readonly name: string;
}

/** A bare node stands for an NRT replica on it. */
export type Placement = SolrNode | { node: SolrNode; type: ReplicaType };

export type CollectionOptions = (
  | { /** `shard1`, `shard2`, …; the first replica of each becomes its leader. */ layout: Record<string, Placement[]> }
  | { /** Solr chooses the nodes. */ shards: number; nrt?: number; tlog?: number; pull?: number }
) & {
  /** More parameters for CREATE. */
  params?: Params;
};

/** A replica as CLUSTERSTATUS shows it: `down` if its node is not live. */
export interface PlacedReplica {
  shard: string;
  name: string;
  core: string;
  node: string;
  baseUrl: string;
  type: ReplicaType;
  state: string;
  leader: boolean;
}

/** The replicas of each active shard. */
export type Layout = Record<string, PlacedReplica[]>;

interface ShardStatus {
  state: string;
  replicas: Record<
    string,
    { core: string; node_name: string; base_url: string; type: ReplicaType; state: string; leader?: string }
  >;
}

interface ClusterStatus {
  cluster: { live_nodes: string[]; collections: Record<string, { shards: Record<string, ShardStatus> }> };
}

/** A GET, or a POST of `body`. Throws on a refusal, and on the `failure` that Solr reports with a 200. */
export async function askSolr<T>(url: string, params: Params, body?: unknown, timeoutMs = 60_000): Promise<T> {
  const query = new URLSearchParams({ wt: 'json' });
  for (const [name, value] of Object.entries(params)) query.set(name, String(value));
  const response = await fetch(`${url}?${query}`, {
    signal: AbortSignal.timeout(timeoutMs),
    headers: loginFor(url),
    ...(body !== undefined && {
      method: 'POST',
      headers: { ...loginFor(url), 'content-type': 'application/json' },
      body: JSON.stringify(body),
    }),
  });
  const text = await response.text();
  const answer = response.ok ? (JSON.parse(text) as T & { failure?: unknown }) : undefined;
  if (!answer || answer.failure) throw new Error(`${url}?${query} answered ${response.status}: ${text.slice(0, 1000)}`);
  return answer;
}

export function servingNode(cloud: SolrCloud, turn = 0): SolrNode {
  const serving = cloud.nodes.filter((node) => node.serving);
  const node = serving[turn % serving.length];
  if (!node) throw new Error('No Solr node is running.');
  return node;
}

export async function collectionsApi<T = unknown>(
  cloud: SolrCloud,
  action: string,
  params: Params = {},
  timeoutMs = 200_000,
): Promise<T> {
  return askSolr<T>(`${servingNode(cloud).baseUrl}/admin/collections`, { action, ...params }, undefined, timeoutMs);
}

/** Made directly on Solr. Resolves when every replica is active. */
export async function createCollection(
  cloud: SolrCloud,
  name: string,
  options: CollectionOptions,
): Promise<TestCollection> {
  const collection = { cloud, name };
  if ('layout' in options) {
    await createWithLayout(collection, options.layout, options.params);
  } else {
    await create(collection, { numShards: options.shards, ...countParams(options), ...options.params });
  }
  await waitUntilActive(collection);
  return collection;
}

/**
 * Only the counts that a person would give; the rest are left to Solr's defaults. So a collection of TLOG replicas
 * stores `nrtReplicas: 1`, though it has no such replica.
 */
function countParams({ nrt = 0, tlog = 0, pull = 0 }): Params {
  return {
    ...(nrt > (tlog > 0 ? 0 : 1) && { replicationFactor: nrt }),
    ...(tlog > 0 && { tlogReplicas: tlog }),
    ...(pull > 0 && { pullReplicas: pull }),
  };
}

function create({ cloud, name }: TestCollection, params: Params): Promise<unknown> {
  return collectionsApi(cloud, 'CREATE', { name, 'collection.configName': '_default', ...params });
}

async function createWithLayout(collection: TestCollection, layout: Record<string, Placement[]>, params: Params = {}) {
  const shards = Object.entries(layout).map(([shard, placements]) => ({
    shard,
    replicas: placements.map((each) => ('type' in each ? each : { node: each, type: 'NRT' as const })),
  }));
  const count = (type: ReplicaType) => shards[0]?.replicas.filter((replica) => replica.type === type).length ?? 0;
  await create(collection, {
    ...(params['router.name'] === 'implicit' ? { shards: Object.keys(layout).join() } : { numShards: shards.length }),
    ...countParams({ nrt: count('NRT'), tlog: count('TLOG'), pull: count('PULL') }),
    createNodeSet: 'EMPTY',
    ...params,
  });
  await Promise.all(
    shards.map(async ({ shard, replicas }) => {
      for (const { node, type } of replicas) {
        await addReplica(collection, shard, node, type);
        await waitFor(`a leader of ${shard}`, async () => (await readLayout(collection))[shard]?.some(leads));
      }
    }),
  );
}

/** Resolves when the core exists, which is before it has copied the index. */
export async function addReplica(collection: TestCollection, shard: string, node: SolrNode, type: ReplicaType = 'NRT') {
  await collectionsApi(collection.cloud, 'ADDREPLICA', { collection: collection.name, shard, node: node.name, type });
}

const leads = (replica: PlacedReplica) => replica.leader && replica.state === 'active';

/** Waits until every shard has a leader and every replica is active. */
export function waitUntilActive(collection: TestCollection): Promise<Layout> {
  return waitFor(`every replica of ${collection.name} to be active`, async () => {
    const layout = await readLayout(collection);
    const isWhole = (replicas: PlacedReplica[]) =>
      replicas.length === 0 || (replicas.some(leads) && replicas.every(({ state }) => state === 'active'));
    if (!Object.values(layout).every(isWhole)) throw new Error(JSON.stringify(layout));
    return layout;
  });
}

export async function listCollections(cloud: SolrCloud): Promise<string[]> {
  return (await collectionsApi<{ collections: string[] }>(cloud, 'LIST')).collections;
}

/** Solr reports a failure for a core that is missing from its node, and deletes the collection all the same. */
export async function deleteAllCollections(cloud: SolrCloud): Promise<void> {
  await Promise.all(
    (await listCollections(cloud)).map((name) =>
      collectionsApi(cloud, 'DELETE', { name }, 30_000).catch(async (error: unknown) => {
        const lacksCore = String(error).includes('Cannot unload non-existent core');
        if (!lacksCore || (await listCollections(cloud)).includes(name)) throw error;
      }),
    ),
  );
}

/** Without a value, removes the property. */
export async function setCollectionProperty({ cloud, name }: TestCollection, propertyName: string, value?: string) {
  await collectionsApi(cloud, 'COLLECTIONPROP', {
    name,
    propertyName,
    ...(value !== undefined && { propertyValue: value }),
  });
}

export async function readLiveNodes(cloud: SolrCloud): Promise<string[]> {
  return (await collectionsApi<ClusterStatus>(cloud, 'CLUSTERSTATUS')).cluster.live_nodes;
}

export async function readLayout({ cloud, name }: TestCollection): Promise<Layout> {
  const { cluster } = await collectionsApi<ClusterStatus>(cloud, 'CLUSTERSTATUS', { collection: name, prs: true });
  const shards = Object.entries(cluster.collections[name]?.shards ?? {}).filter(([, { state }]) => state === 'active');
  return Object.fromEntries(shards.map(([shard, status]) => [shard, replicasOf(shard, status)]));
}

export async function readReplicas(collection: TestCollection): Promise<PlacedReplica[]> {
  return Object.values(await readLayout(collection)).flat();
}

/** The collection's one replica on this node. */
export async function replicaOn(node: SolrNode, collection: TestCollection): Promise<PlacedReplica> {
  const [replica, ...more] = (await readReplicas(collection)).filter((each) => each.node === node.name);
  if (!replica || more.length > 0)
    throw new Error(`${node.name} does not hold exactly one replica of ${collection.name}.`);
  return replica;
}

/** The leader of a collection with one shard. */
export async function leaderOf(collection: TestCollection): Promise<PlacedReplica> {
  const leader = (await readReplicas(collection)).find(leads);
  if (!leader) throw new Error(`${collection.name} has no leader.`);
  return leader;
}

export const coreUrl = ({ baseUrl, core }: PlacedReplica) => `${baseUrl}/${encodeURIComponent(core)}`;

/** Every node, with the Overseer's first. */
export async function overseerFirst(cloud: SolrCloud): Promise<SolrNode[]> {
  const { leader } = await collectionsApi<{ leader: string }>(cloud, 'OVERSEERSTATUS');
  return cloud.nodes.toSorted((a, b) => Number(b.name === leader) - Number(a.name === leader));
}

function replicasOf(shard: string, { replicas }: ShardStatus): PlacedReplica[] {
  return Object.entries(replicas).map(([name, { core, node_name, base_url, type, state, leader }]) => {
    return { shard, name, core, node: node_name, baseUrl: base_url, type, state, leader: leader === 'true' };
  });
}
