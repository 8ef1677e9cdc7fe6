import { randomUUID } from 'node:crypto';
import { hostname } from 'node:os';
import type { DaemonPorts } from '../../daemon/ports.ts';
import { loadExtensions } from '../../extensions/load.ts';
import { Snitches } from '../../extensions/snitches.ts';
import { HttpWebhookSender } from '../../listeners/delivery/http-sender.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { Log } from '../../ports/runtime.ts';
import type { Settings } from '../../settings/schema.ts';
import { solrCredentials } from '../../settings/solr-credentials.ts';
import { SolrClient } from '../../solr/admin/client.ts';
import { ReadingsPoller } from '../../solr/metrics/readings-poller.ts';
import { SolrHttp } from '../../solr/transport/http.ts';
import { clusterSource } from './cluster-source.ts';
import { systemClock as clock } from './system-clock.ts';
import { wireZooKeeper } from './zookeeper.ts';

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
  };
  return { ports, session, watch, election, solrHttp, webhooks };
}
