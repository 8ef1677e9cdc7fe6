import { ConfigStore } from '../engine/config-store.ts';
import { controlRecord, type ControlRecord } from '../engine/control.ts';
import { Engine, type EngineOptions } from '../engine/engine.ts';
import type { Limits } from '../engine/limits.ts';
import { nodeMarksRecord, withNodeMarks, type NodeMarksRecord } from '../engine/node-marks.ts';
import type { ClusterSource, Log } from '../engine/ports.ts';
import { readingNeeds } from '../engine/reading-needs.ts';
import type { Ensemble } from './ensemble.ts';
import { PERFECT_NETWORK, SimulatedProcess, type Network } from './process.ts';
import type { Random } from './random.ts';
import { SimulatedSession } from './session.ts';
import type { ModelCloud } from './solr/cloud.ts';
import { ModelSolr } from './solr/port.ts';
import { SimulatedSource } from './source.ts';

/** The daemon's settings that bear on a simulation. */
export interface InstanceSettings extends Limits {
  readonly metricsIntervalSeconds: number;
  readonly clientsSendToLeaders: boolean;
  readonly copyStallSeconds: number;
  readonly autoReplicaFailoverWaitAfterExpiration: number;
  readonly placementPlugin?: string | undefined;
}

export interface InstanceOptions {
  readonly name: string;
  readonly cloud: ModelCloud;
  readonly ensemble: Ensemble;
  readonly random: Random;
  readonly settings: InstanceSettings;
  readonly log: Log;
  readonly network?: Network;
  /** Adds to the engine's options, or stands between it and its ports. */
  readonly observe?: (options: EngineOptions) => Partial<EngineOptions>;
}

/** One daemon: the real engine over simulated ports. It runs from the moment it is made. Webhooks are not sent. */
export class SimulatedInstance {
  readonly process: SimulatedProcess;
  readonly session: SimulatedSession;
  readonly configStore: ConfigStore;
  readonly control: ControlRecord;
  readonly marks: NodeMarksRecord;
  readonly source: ClusterSource;
  readonly engine: Engine;

  constructor({ name, cloud, ensemble, random, settings, log, network = PERFECT_NETWORK, observe }: InstanceOptions) {
    const clock = (this.process = new SimulatedProcess(name, cloud.clock, network));
    const store = (this.session = new SimulatedSession(ensemble, clock, cloud.clock));
    const source = new SimulatedSource(cloud, store, clock, settings.metricsIntervalSeconds * 1000);
    const picture = () => source.picture();
    const configStore = (this.configStore = new ConfigStore(store, {
      ...{ clock, log, picture },
      autoAddReplicasWaitMs: settings.autoReplicaFailoverWaitAfterExpiration,
      defaultPlugin: settings.placementPlugin,
    }));
    source.coreMetrics = readingNeeds(picture, configStore).coreMetrics;
    const control = (this.control = controlRecord(store));
    const marks = (this.marks = nodeMarksRecord(store));
    const options: EngineOptions = {
      ...{ clock, log, store, configStore, control, marks, election: store, instanceName: name, limits: settings },
      source: (this.source = withNodeMarks(source, marks)),
      solr: new ModelSolr(cloud, clock),
      webhooks: { post: () => Promise.resolve(200) },
      newId: () => random.id(),
      url: () => 'http://127.0.0.1:8990',
      copyStallMs: settings.copyStallSeconds * 1000,
      clientsSendToLeaders: settings.clientsSendToLeaders,
      dryRun: false,
    };
    this.engine = new Engine({ ...options, ...observe?.(options) });
    for (const part of [configStore, control, marks]) part.start();
    void this.engine.run();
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
