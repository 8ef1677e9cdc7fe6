import { waitFor } from '../wait.ts';
import { releaseAllBackups } from './backups.ts';
import { askSolr, deleteAllCollections } from './collections.ts';
import type { SolrCloud, SolrNode } from './solr-cloud.ts';

interface CoreStatus {
  status: Record<string, { isLoading?: boolean | string }>;
}

/** Leaves the first `regulars` nodes running and the others stopped, without collections or daemon records. */
export async function resetCluster(cloud: SolrCloud, regulars: number): Promise<void> {
  releaseAllBackups(cloud);
  await Promise.all(cloud.nodes.filter((node) => node.serving).map(waitUntilCoresAreLoaded));
  await Promise.all(
    cloud.nodes
      .slice(0, regulars)
      .filter((node) => !node.running)
      .map(startWithoutCores),
  );
  await deleteAllCollections(cloud).catch((error: unknown) => deleteAfterRestart(cloud, error));
  await Promise.all(cloud.nodes.slice(regulars).map((node) => node.running && node.stop()));
  // Solr keeps the files of a replica that was deleted while its node was away, and then refuses a core of that name.
  for (const node of cloud.nodes) node.removeCoreFolders();
  await removeDaemonRecords(cloud);
}

/**
 * A starting node waits 10 s for each of its cores to show in the cluster state. If the next test makes a replica of that
 * name meanwhile, the old core loads beside the new one and holds its index lock until the node ends.
 */
async function waitUntilCoresAreLoaded(node: SolrNode): Promise<void> {
  for (const core of node.coresOnDisk()) {
    await waitFor(`${node.name} to load ${core} or give it up`, async () => {
      const params = { action: 'STATUS', core, indexInfo: false };
      const { status } = await askSolr<CoreStatus>(`${node.baseUrl}/admin/cores`, params);
      return String(status[core]?.isLoading) !== 'true';
    });
  }
}

function startWithoutCores(node: SolrNode): Promise<void> {
  node.removeCoreFolders();
  return node.start();
}

/** Solr can hang for minutes over deleting a collection whose replica is recovering. */
async function deleteAfterRestart(cloud: SolrCloud, error: unknown): Promise<void> {
  console.warn(`Solr did not delete its collections, and is restarted without them: ${String(error)}`);
  const running = cloud.nodes.filter((node) => node.running);
  await Promise.all(running.map((node) => node.kill()));
  await Promise.all(running.map(startWithoutCores));
  await waitFor('the collections to be gone', () => deleteAllCollections(cloud).then(() => true));
}

async function removeDaemonRecords({ zkHost }: SolrCloud): Promise<void> {
  const { createClient } = (await import('node-zookeeper-client')).default;
  const client = createClient(zkHost);
  client.connect();
  // The library's removeRecursive leaves deeper znodes behind.
  async function remove(path: string): Promise<void> {
    const names = await new Promise<string[] | undefined>((resolve) =>
      client.getChildren(path, (_, all) => resolve(all)),
    );
    if (!names) return;
    await Promise.all(names.map((name) => remove(`${path}/${name}`)));
    await new Promise<void>((resolve, reject) =>
      client.remove(path, -1, (error) => (error ? reject(error) : resolve())),
    );
  }
  await waitFor("the daemon's records to be gone", () => remove('/autoscaler').then(() => true));
  client.close();
}
