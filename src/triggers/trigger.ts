import type { z } from 'zod';
import type { ChangeInFlight } from '../cluster/change.ts';
import type { Cluster, Collection, Instant, ReplicaType, Shard } from '../cluster/cluster.ts';
import type { PlanRequest, Work } from '../placement/planner.ts';
import type { CpuIntent } from './cpu/intent.ts';
import type { SplitIntent } from './index-size/intent.ts';
import type { LoadIntent } from './load/intent.ts';
import type { ReplicaLostIntent } from './replica-lost/intent.ts';
import type { Round } from './replica-mismatch/findings.ts';
import type { MismatchIntent } from './replica-mismatch/intent.ts';

/** Most urgent first. */
export const URGENCIES = ['repair', 'drain', 'split', 'load', 'balance', 'removal'] as const;
export type Urgency = (typeof URGENCIES)[number];

/** What an event asks of the planner. */
export type Intent =
  | { readonly kind: 'none' }
  | { readonly kind: 'rebuildNodes'; readonly nodes: readonly string[] }
  | { readonly kind: 'deleteNodes'; readonly nodes: readonly string[] }
  | { readonly kind: 'emptyNodes'; readonly nodes: readonly string[] }
  | { readonly kind: 'fillNodes'; readonly nodes: readonly string[] }
  | { readonly kind: 'replicateOnto'; readonly nodes: readonly string[]; readonly type: ReplicaType }
  | { readonly kind: 'levelLeaders' }
  | LoadIntent
  | CpuIntent
  | SplitIntent
  | { readonly kind: 'rebalance' }
  | { readonly kind: 'addToEachShard'; readonly type: ReplicaType | undefined }
  | MismatchIntent
  | ReplicaLostIntent;

/** An event whose condition holds now and has held for `waitFor`. A trigger reports it at every check until it is settled. */
export interface DueEvent {
  /** When the condition was first seen. */
  readonly eventTime: Instant;
  readonly urgency: Urgency;
  /** What the event is about, such as node names. Events with other subjects are other events. */
  readonly subjects: readonly string[];
  /** One sentence for the log. */
  readonly summary: string;
  /** Solr 8's event properties. */
  readonly properties: Readonly<Record<string, unknown>>;
  readonly intent: Intent;
  /** It came too late to be acted on: listeners hear of it, no action runs, and it is settled at once. */
  readonly ignored?: boolean;
}

export interface TriggerEvent extends DueEvent {
  readonly id: string;
  /** The trigger's name. */
  readonly source: string;
  /** Upper case, as in `NODELOST`. */
  readonly eventType: string;
}

export interface CheckContext {
  readonly cluster: Cluster;
  readonly now: Instant;
  readonly waitForMs: number;
  /** When this leader last started an event of the trigger. */
  readonly lastStartedAt?: Instant;
  readonly inFlight: readonly ChangeInFlight[];
  /** The cores of our own failed copies, which are being removed and are not in `inFlight`. */
  readonly abandonedCores?: readonly string[];
  /** The latest answer of the type's `survey`. Undefined until there is one that is newer than its last event. */
  readonly surveyed?: readonly string[];
  /** What has been compared for this trigger, and found. */
  readonly round?: Round | undefined;
  /** Whether the trigger's actions would plan and carry out changes to the collection. */
  covers(collection: Collection): boolean;
  /** What the collection asks for, less what we deleted from the shard on purpose. */
  wantedReplicas(collection: Collection, shard: Shard, type: ReplicaType): number;
}

/** A condition that holds, and when it will have held for `waitFor`. */
export interface Countdown {
  readonly subject: string;
  readonly summary: string;
  readonly dueAt: Instant;
  /** It waits for a time, not for a condition to last, so the log does not announce it. */
  readonly isScheduled?: boolean;
}

/** A value that a trigger watches, beside its bounds. */
export interface Gauge {
  readonly subject: string;
  readonly value: number;
  readonly unit: string;
  readonly above?: number | undefined;
  readonly below?: number | undefined;
}

/** What has to be read from Solr's metrics for a trigger. */
export interface ReadingNeeds {
  /** By the names that `nodeAttribute` knows. */
  readonly attributes?: readonly string[];
  /** Keys within a core's registry. */
  readonly coreMetrics?: readonly string[];
  /** Set by a trigger that goes by `cluster.load`: the handlers, beside the usual ones, that take queries. */
  readonly queryHandlers?: readonly string[];
}

export interface Check<State> {
  /** The few values that are nearest to their bounds, or furthest past them. */
  readonly gauges?: readonly Gauge[];
  readonly state: State;
  readonly countdowns: readonly Countdown[];
  readonly due?: DueEvent;
}

/** One event type: its own parameters, what it remembers between checks, and its pure check. */
export interface TriggerType<Parameters = unknown, State = unknown> {
  /** As in Solr's guide, such as `nodeLost`. */
  readonly event: string;
  /** The keys of `set-trigger` that belong to this type. Refuses unknown keys. */
  readonly parameters: z.ZodType<Parameters>;
  /** Plain JSON, stored for the next leader. */
  readonly state: z.ZodType<State>;
  /** True where the plan itself changes the condition. A running event then goes on, whatever later checks say. */
  readonly finishesPlan?: boolean;
  /** Every type that looks at metrics has it, even if those that are always read will do. */
  needs?(parameters: Parameters): ReadingNeeds;
  /** What is accepted but means something else than in Solr 8, or probably not what was meant. `written` is as posted. */
  warnings?(parameters: Parameters, written: Readonly<Record<string, unknown>>): string[];
  /** Finds the subjects whose condition holds, where that takes a planner and so is too slow for every check. */
  survey?(parameters: Parameters, request: PlanRequest, state: State | undefined): Work<readonly string[]>;
  /** The pause between surveys, where it may be longer than the usual ten seconds. */
  surveyRestMs?(waitForMs: number): number;
  /** `state` is undefined at the first check. */
  check(parameters: Parameters, state: State | undefined, context: CheckContext): Check<State>;
  /** The state once `event` has been dealt with. */
  settle(parameters: Parameters, state: State, event: DueEvent, context: CheckContext): State;
}
