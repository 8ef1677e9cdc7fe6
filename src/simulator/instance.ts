import { replicasOn } from '../cluster/occupancy.ts';
import type { DaemonPorts, DaemonSettings } from '../daemon/ports.ts';
import { wireDaemon, type Additions, type WiredDaemon } from '../daemon/wire.ts';
import type { ClusterSource } from '../ports/cluster-source.ts';
import type { NodeProvider } from '../ports/node-provider.ts';
import type { Log } from '../ports/runtime.ts';
import type { Solr } from '../ports/solr.ts';
import type { Election } from '../ports/store.ts';
import type { Link } from './link.ts';
import type { Random } from './random.ts';
import type { ModelCloud } from './solr/cloud.ts';
import { ModelSolr } from './solr/port.ts';
import { SimulatedSource } from './source.ts';

/** The daemon's settings that bear on a simulation. */
export interface InstanceSettings extends Omit<DaemonSettings, keyof typeof UNSIMULATED> {
  readonly dryRun?: boolean;
  readonly capacityHoldSeconds?: number;
}

const UNSIMULATED = { dryRun: false, historyMaxEntries: 2000, diskHeadroom: 0.2, capacityHoldSeconds: 600 };

export interface ModelPorts {
  readonly source: ClusterSource;
  readonly solr: Solr;
  readonly election: Election;
}

export interface InstanceOptions {
  readonly name: string;
  readonly cloud: ModelCloud;

  readonly random: Random;
  readonly settings: InstanceSettings;
  readonly log: Log;

  /** Stands between the daemon and the model. */
  readonly intercept?: (ports: ModelPorts) => Partial<ModelPorts>;
  readonly additions?: Additions;
  readonly nodeProvider?: NodeProvider | undefined;
}

/** One daemon, wired as `serve` wires it, over simulated ports. It runs at once. Webhooks are not sent. */
export function startInstance(link: Link, options: InstanceOptions): WiredDaemon {
  const { name, cloud, random, settings, log } = options;
  const { clock, store } = link;
  const watched = new SimulatedSource(cloud, link, settings.metricsIntervalSeconds * 1000);
  const model = { source: watched, solr: new ModelSolr(cloud, link), election: link.election };
  const { source, solr, election } = { ...model, ...options.intercept?.(model) };
  const ports: DaemonPorts = {
    ...{ clock, log, store, sharedStore: store, solr, election, instanceName: name },
    newId: () => random.id(),
    url: () => 'http://127.0.0.1:8990',
    state: () => source.picture(),
    readReplicasOn: (node) => link.askZooKeeper(() => replicasOn(cloud.state.picture(), node)),
    lives: {
      sessionOf: (name) =>
        link.askZooKeeper(() => {
          const node = cloud.state.nodes.get(name);
          return node?.isLive ? String(node.session) : undefined;
        }),
      overseer: () => link.askZooKeeper(() => cloud.overseer.nodeName()),
    },
    openCluster({ coreMetrics, queryHandlers }) {
      watched.coreMetrics = coreMetrics;
      watched.readsCpu = () => queryHandlers().size > 0;
      return { source, readOnce: () => Promise.resolve(watched.readings), start() {}, stop() {} };
    },
    nodeProvider: options.nodeProvider,
    solrRefusal: () => undefined,
    webhooks: { post: () => Promise.resolve(200) },
  };
  const daemon = wireDaemon({ ...UNSIMULATED, ...settings }, ports, options.additions);
  void daemon.start();
  return daemon;
}
