import { isUnread } from '../cluster/attributes.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { isReplicaChange } from '../operations/operation.ts';
import { attributesNeeded } from '../placement/compile.ts';
import type { PlanningInput } from '../placement/planning-input.ts';
import { InvalidRules, parseRules, type PlacementRules } from '../placement/rules.ts';
import type { Work } from '../placement/work.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { Clock } from '../ports/runtime.ts';
import type { OperationActivity } from '../responses/activity.ts';
import { RecordUnavailable } from '../store/shared-record.ts';
import { compute } from './compute.ts';
import type { ConfigStore } from './config-store.ts';

/** The cluster's state is not known now. */
export class ClusterUnavailable extends Error {}

export interface InspectorOptions {
  readonly clock: Clock;
  readonly configStore: ConfigStore;
  readonly defaultPlugin?: string | undefined;
  readonly customPlugins?: PlacementRules['customPlugins'];
  readonly picture: () => Picture;
  /** Fresh readings that have these attributes too. */
  readonly readOnce: (attributes: readonly string[]) => Promise<Cluster['readings']>;
  /** As status reports them, so that any instance knows them. */
  readonly operations: () => readonly Pick<OperationActivity, 'operation' | 'phase' | 'core'>[];
}

export interface Question {
  /** Replaces the stored rules. */
  readonly trial?: PlacementRules | undefined;
  /** Wanted beside those that the rules name. */
  readonly attributes?: readonly string[];
}

/** Answers questions about placement on any instance, and changes nothing. */
export class Inspector {
  constructor(private readonly options: InspectorOptions) {}

  /** Throws `ClusterUnavailable` or `RecordUnavailable`, and stops working once `signal` aborts. */
  async ask<T>(question: Question, answer: (planningInput: PlanningInput) => Work<T>, signal: AbortSignal): Promise<T> {
    const { clock, defaultPlugin, customPlugins, operations } = this.options;
    const rules = { ...(question.trial ?? (await this.storedRules())), defaultPlugin, customPlugins };
    const cluster = await this.clusterWith([
      ...attributesNeeded(this.cluster(), rules),
      ...(question.attributes ?? []),
    ]);
    const inFlight = operations()
      .filter(({ phase }) => phase !== 'undoing')
      .flatMap(({ operation, core }) => (isReplicaChange(operation) ? { ...operation, core } : []));
    return compute(answer({ cluster, rules, inFlight }), clock, signal);
  }

  /** The cluster, read anew if a node has not been asked for one of these. Throws `ClusterUnavailable`. */
  async clusterWith(attributes: readonly string[]): Promise<Cluster> {
    const cluster = this.cluster();
    if (![...cluster.liveNodes.keys()].some((node) => attributes.some((name) => isUnread(cluster, node, name))))
      return cluster;
    const readings = await this.options.readOnce(attributes);
    return { ...this.cluster(), readings };
  }

  /** Read afresh, so that a client sees the rules that it has just written through any instance. */
  private async storedRules(): Promise<PlacementRules> {
    try {
      return parseRules(await this.options.configStore.read()).rules;
    } catch (error) {
      if (!(error instanceof InvalidRules)) throw error;
      throw new RecordUnavailable(`The stored rules are not valid. ${error.message}`);
    }
  }

  private cluster(): Cluster {
    const picture = this.options.picture();
    if (!picture.ready) throw new ClusterUnavailable(picture.reason);
    return picture.cluster;
  }
}
