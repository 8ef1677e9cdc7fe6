import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { Cluster } from '../../cluster/cluster.ts';
import type { DaemonPorts } from '../../daemon/ports.ts';
import { privateLeadership } from '../../engine/dry-run.ts';
import { loadExtensions } from '../../extensions/load.ts';
import { Snitches } from '../../extensions/snitches.ts';
import { HttpWebhookSender } from '../../listeners/delivery/http-sender.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { NodeProvider } from '../../ports/node-provider.ts';
import type { Clock, Log } from '../../ports/runtime.ts';
import { commandProvider } from '../../providers/command.ts';
import { kubernetesProvider } from '../../providers/kubernetes.ts';
import type { NodeProviderSettings } from '../../settings/node-provider.ts';
import type { Settings } from '../../settings/schema.ts';
import { solrCredentials } from '../../settings/solr-credentials.ts';
import { SolrClient } from '../../solr/admin/client.ts';
import { ReadingsPoller } from '../../solr/metrics/readings-poller.ts';
import { SolrHttp } from '../../solr/transport/http.ts';
import { ClusterWatch } from '../../zookeeper/cluster-watch.ts';
import { ZooKeeperElection } from '../../zookeeper/election.ts';
import { nodeLives } from '../../zookeeper/node-lives.ts';
import { ZooKeeperSession } from '../../zookeeper/session.ts';
import { ZooKeeperStore } from '../../zookeeper/store.ts';
import { systemClock as clock } from './system-clock.ts';

/** The daemon's ports over real ZooKeeper and Solr, and the connections behind them, none of them started. */
export async function realPorts(settings: Settings, log: Log, url: () => string) {
  const instanceName = settings.instanceName ?? `${hostname()}:${process.pid}`;
  const extensions = await loadExtensions(settings.extensions, { clock, log });
  const snitches = new Snitches(extensions.snitches, { clock, log });
  const { session, sharedStore, store, election, watch } = wireZooKeeper(settings, instanceName, clock, log);
  const picture = () => watch.picture();
  const webhooks = new HttpWebhookSender({ allowedHosts: settings.webhookAllowedHosts });
  const solrHttp = new SolrHttp({
    urlScheme: settings.solrUrlScheme,
    requestTimeoutMs: settings.solrRequestTimeoutSeconds * 1000,
    credentials: solrCredentials(settings),
    log,
    picture,
  });

  /** With readings, from which the client learns how large a copy will be. */
  let source: ClusterSource | undefined;

  const ports: DaemonPorts = {
    ...{ clock, log, instanceName, url, extensions, sharedStore, store, election, webhooks },
    // A UUID ends in twelve random digits, and unlike `randomBytes` needs no call into OpenSSL.
    newId: () => randomUUID().slice(-12),
    state: picture,
    readReplicasOn: (node) => watch.readReplicasOn(node),
    lives: nodeLives(session),
    openCluster(needs) {
      const intervalMs = settings.metricsIntervalSeconds * 1000;
      const poller = new ReadingsPoller(solrHttp, { picture, clock, intervalMs, log, ...needs });
      source = clusterSource(watch, poller, snitches);
      return {
        source,
        readOnce: async (names) => snitches.tag(await poller.readOnce(names)),
        start: () => poller.start(),
        stop: () => poller.stop(),
      };
    },
    solr: new SolrClient(solrHttp, { picture: () => source?.picture() ?? picture(), log }),
    solrRefusal: () => solrHttp.refusal(),
    nodeProvider: settings.nodeProvider && providerFor(settings.nodeProvider),
  };
  return { ports, session, watch, election, solrHttp, webhooks };
}

/** One picture from ZooKeeper's state and Solr's metrics. It keeps its identity while neither changes. */
function clusterSource(watch: ClusterWatch, poller: ReadingsPoller, snitches: Snitches): ClusterSource {
  let last: { state: Cluster; cluster: Cluster } | undefined;
  return {
    picture() {
      const picture = watch.picture();
      if (!picture.ready) return picture;
      const readings = snitches.tag(poller.readings());
      if (last?.state !== picture.cluster || last.cluster.readings !== readings) {
        last = { state: picture.cluster, cluster: { ...picture.cluster, readings } };
      }
      return { ready: true, cluster: last.cluster };
    },
    problems: () => watch.problems(),
    readShard: (ref) => watch.readShard(ref),
    readCollection: (name) => watch.readCollection(name),
    readElection: (ref) => watch.readElection(ref),
    readTasks: (collection) => watch.readTasks(collection),
    refreshReadings: (nodes) => poller.refresh(nodes),
  };
}

/** The session and what rests on it, none of it started. `store` is `sharedStore`, except in a dry run. */
function wireZooKeeper(settings: Settings, instanceName: string, clock: Clock, log: Log) {
  const session = new ZooKeeperSession({
    connectString: settings.zkHost,
    sessionTimeoutMs: settings.zkSessionTimeoutSeconds * 1000,
    digest: login(settings.zkDigestUsername, settings.zkDigestPassword),
    readOnlyDigest: login(settings.zkDigestReadonlyUsername, settings.zkDigestReadonlyPassword),
    log,
  });
  const sharedStore = new ZooKeeperStore(session);
  const { store, election } = settings.dryRun
    ? privateLeadership(clock, instanceName)
    : { store: sharedStore, election: new ZooKeeperElection(session, { instanceName, log }) };
  return { session, sharedStore, store, election, watch: new ClusterWatch(session, { log }) };
}

function providerFor(settings: NodeProviderSettings): NodeProvider {
  return settings.type === 'command' ? commandProvider(settings) : kubernetesProvider(settings);
}

function login(username: string | undefined, password: string | undefined) {
  return username !== undefined && password !== undefined ? { username, password } : undefined;
}
