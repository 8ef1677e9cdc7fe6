import type { Planned } from '../engine/execution/executor.ts';
import type { LeaderContext } from '../engine/leader-context.ts';
import type { AnyOperation, AnyResult, Operation } from '../operations/operation.ts';
import type { PlanningInput } from '../placement/planning-input.ts';
import type { Work } from '../placement/work.ts';
import type { RequestOutcome } from '../ports/solr.ts';
import type { Progress } from './progress.ts';

/** A Collections API request's parameters, without `async`. Pairs, since a name may repeat and be any text. */
export type Params = readonly (readonly [name: string, value: string])[];

/** The members of a successful response, beside `responseHeader`. */
export type Answer = Readonly<Record<string, unknown>>;

/** Ends a request with this HTTP status and message. */
export class RequestFailure extends Error {
  constructor(
    readonly status: number,
    message: string,
  ) {
    super(message);
  }
}

/** ZooKeeper or Solr cannot be asked just now. A request that has begun goes on later, and undoes nothing for it. */
export class PassingFault extends RequestFailure {
  constructor(message: string) {
    super(503, message);
  }
}

export function answerOf(verdict: RequestOutcome): Answer {
  if (!verdict.ok) throw new RequestFailure(verdict.status, verdict.message);
  return verdict.answer;
}

export interface JobContext extends Pick<
  LeaderContext,
  'clock' | 'log' | 'source' | 'term' | 'countOverrides' | 'newId'
> {
  /** The request's id: lower-case letters and digits. */
  readonly id: string;
  readonly params: Params;
  /** What an earlier run of the job last saved. A job that finds it goes on from there. */
  readonly saved: Progress | undefined;
  /** A fenced write. */
  save(progress: Progress): Promise<void>;
  /** Says in status what the job is doing, while none of its operations runs. */
  report(note: string): void;
  /**
   * Runs `work` while no other request plans, so it must not ask Solr anything. Before it ends, what it has decided
   * must have been given to `execute` or `reserve`, so that the next request counts it.
   */
  exclusively<T>(work: () => Promise<T>): Promise<T>;
  /** The latest picture, the rules, and what is in flight. Throws `PassingFault` while one of them is not known. */
  planningInput(): PlanningInput;
  compute<T>(work: Work<T>): Promise<T>;
  /** Has other requests count operations that the executor does not have yet, until the next `execute` of them. */
  reserve(operations: readonly Operation[]): void;
  /** Queues the operations with the executor before it returns. Resolves when all have ended. */
  execute(operations: readonly AnyOperation[], planned: Planned): Promise<AnyResult[]>;
  /** Resolves when the operations that an earlier leader began for this request have ended. */
  awaitInherited(): Promise<AnyResult[]>;
  /** A Collections API call that changes nothing, such as LISTBACKUP. Throws with Solr's status and words. */
  askSolr(params: Params): Promise<Answer>;
  /** Set under `--dry-run`: answer with the plan, and execute nothing. */
  readonly dryRun: boolean;
}

/** One action of the Collections API that we carry out ourselves, on the leader. */
export interface Job {
  /** Upper case. */
  readonly action: string;
  /** Throws `RequestFailure`, having removed whatever it half made. It may be run again, with what it has saved. */
  run(context: JobContext): Promise<Answer>;
}
