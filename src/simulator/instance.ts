import { replicasOn } from '../cluster/occupancy.ts';
import type { DaemonPorts, DaemonSettings } from '../daemon/ports.ts';
import { wireDaemon, type Additions, type WiredDaemon } from '../daemon/wire.ts';
import type { ClusterSource } from '../ports/cluster-source.ts';
import type { Log } from '../ports/runtime.ts';
import type { Solr } from '../ports/solr.ts';
import type { Election } from '../ports/store.ts';
import type { Ensemble } from './ensemble.ts';
import { PERFECT_NETWORK, SimulatedProcess, type Network } from './process.ts';
import type { Random } from './random.ts';
import { SimulatedSession } from './session.ts';
import type { ModelCloud } from './solr/cloud.ts';
import { ModelSolr } from './solr/port.ts';
import { SimulatedSource } from './source.ts';

/** The daemon's settings that bear on a simulation. */
export interface InstanceSettings extends Omit<DaemonSettings, keyof typeof UNSIMULATED> {
  readonly metricsIntervalSeconds: number;
  readonly dryRun?: boolean;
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
  readonly ensemble: Ensemble;
  readonly random: Random;
  readonly settings: InstanceSettings;
  readonly log: Log;
  readonly network?: Network;
  /** Stands between the daemon and the model. */
  readonly intercept?: (ports: ModelPorts) => Partial<ModelPorts>;
  readonly additions?: Additions;
}

/** One daemon, wired as `serve` wires it, over simulated ports. It runs from the moment it is made. Webhooks are not sent. */
export class SimulatedInstance {
  readonly process: SimulatedProcess;
  readonly session: SimulatedSession;
  readonly daemon: WiredDaemon;

  constructor(options: InstanceOptions) {
    const { name, cloud, ensemble, random, settings, log, network = PERFECT_NETWORK } = options;
    const clock = (this.process = new SimulatedProcess(name, cloud.clock, network));
    const store = (this.session = new SimulatedSession(ensemble, clock, cloud.clock));
    const watched = new SimulatedSource(cloud, store, clock, settings.metricsIntervalSeconds * 1000);
    const model = { source: watched, solr: new ModelSolr(cloud, clock), election: store };
    const { source, solr, election } = { ...model, ...options.intercept?.(model) };
    const ports: DaemonPorts = {
      ...{ clock, log, store, sharedStore: store, solr, election, instanceName: name },
      newId: () => random.id(),
      url: () => 'http://127.0.0.1:8990',
      state: () => source.picture(),
      readReplicasOn: (node) => store.ask(() => replicasOn(cloud.state.picture(), node)),
      lives: {
        sessionOf: (name) =>
          store.ask(() => {
            const node = cloud.state.nodes.get(name);
            return node?.isLive ? String(node.session) : undefined;
          }),
        overseer: () => store.ask(() => cloud.overseer.nodeName()),
      },
      openCluster({ coreMetrics }) {
        watched.coreMetrics = coreMetrics;
        return { source, readOnce: () => Promise.resolve(watched.readings), start() {}, stop() {} };
      },
      solrRefusal: () => undefined,
      webhooks: { post: () => Promise.resolve(200) },
    };
    this.daemon = wireDaemon({ ...UNSIMULATED, ...settings }, ports, options.additions);
    void this.daemon.start();
  }

  kill(): void {
    this.process.isDead = true;
    this.session.fallSilent(Infinity, true);
  }

  freeze(ms: number): void {
    this.process.freeze(ms);
    this.session.fallSilent(ms, false);
  }
}
