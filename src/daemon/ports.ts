import type { Extensions } from '../autoscaling/extensions.ts';
import type { Cluster, Replica } from '../cluster/cluster.ts';
import type { Limits } from '../engine/execution/limits.ts';
import type { readingNeeds } from '../engine/reading-needs.ts';
import type { WebhookSender } from '../listeners/delivery/webhook-queues.ts';
import type { ClusterSource, Picture } from '../ports/cluster-source.ts';
import type { NodeLives } from '../ports/node-lives.ts';
import type { NodeProvider, ProviderLimits } from '../ports/node-provider.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import type { Solr } from '../ports/solr.ts';
import type { Election, Store } from '../ports/store.ts';

/** The settings that do not belong to a port. */
export interface DaemonSettings extends Limits {
  readonly dryRun: boolean;
  readonly clientsSendToLeaders: boolean;
  readonly copyStallSeconds: number;
  readonly autoReplicaFailoverWaitAfterExpiration: number;
  readonly placementPlugin?: string | undefined;
  readonly maxRestarts?: number | undefined;
  readonly protectOnEviction?: boolean;
  readonly nodeProvider?: ProviderLimits | undefined;
  readonly historyMaxEntries: number;
  readonly metricsIntervalSeconds: number;
  readonly targetCpu: number;
  readonly spareNodes: number | 'zone';
  readonly diskHeadroom: number;
  readonly capacityHoldSeconds: number;
}

/** Solr's state in ZooKeeper together with its nodes' metrics. */
export interface MeteredCluster {
  readonly source: ClusterSource;
  /** Fresh readings that have these attributes too. */
  readonly readOnce: (attributes: readonly string[]) => Promise<Cluster['readings']>;
  start(): void;
  stop(): void;
}

/** All that the daemon knows of the world. `serve` gives it ZooKeeper and Solr, and the simulator a model of both. */
export interface DaemonPorts {
  readonly clock: Clock;
  readonly log: Log;
  readonly instanceName: string;
  /** Lower-case letters and digits, unique across instances. */
  readonly newId: () => string;
  /** Where this instance's API is, for the commands that messages suggest. */
  readonly url: () => string;
  /** Holds the configuration. */
  readonly sharedStore: Store;
  /** Holds every other record. It is `sharedStore`, except in a dry run. */
  readonly store: Store;
  readonly election: Election;
  /** Solr's state in ZooKeeper, without metrics. */
  readonly state: () => Picture;
  /** Reads past every cache. */
  readonly readReplicasOn: (node: string) => Promise<readonly Replica[]>;
  readonly lives: NodeLives;
  readonly openCluster: (needs: ReturnType<typeof readingNeeds>) => MeteredCluster;
  readonly solr: Solr;
  /** Why Solr turns this instance away, while it does. */
  readonly solrRefusal: () => string | undefined;
  readonly webhooks: WebhookSender;
  /** Used if the settings have limits for it. */
  readonly nodeProvider?: NodeProvider | undefined;
  readonly extensions?: Extensions;
}
