import type { Cluster, Collection } from '../cluster/cluster.ts';
import { messageOf } from '../lib/errors.ts';
import { sentence } from '../lib/words.ts';
import { newCoreName } from '../operations/entry.ts';
import { isPlannedResult, isReplicaChange, type CollectionCall, type Operation } from '../operations/operation.ts';
import type { PlanningInput } from '../placement/planning-input.ts';
import { awaitPicture } from './await-picture.ts';
import { PassingFault, RequestFailure, type JobContext } from './job.ts';
import type { Progress, Stage } from './progress.ts';
import { keyOf, outcomeSoFar, type Result } from './results.ts';

export interface Decision {
  readonly operations: readonly Operation[];
  readonly warnings?: readonly string[];
}

export interface Report {
  readonly operations: readonly Operation[];
  /** One for each operation that the executor was given, or none in a dry run. */
  readonly results: readonly Result[];
  readonly warnings: readonly string[];
}

export interface Planning<Found> {
  /** Asks Solr what the plan needs to know. Other requests go on planning meanwhile. */
  readonly lookUp?: () => Promise<Found>;
  /** Runs while no other request plans. */
  readonly decide: (planningInput: PlanningInput, found: Found) => Decision | Promise<Decision>;
  /** Runs before the plan, and may make some of its replicas in another way. Resolves to their operations. */
  readonly prepare?: (operations: readonly Operation[]) => Promise<readonly Operation[]>;
}

/** The rules cannot be obeyed, as opposed to something having gone wrong. */
export class RuleRefusal extends RequestFailure {
  constructor(message: string) {
    super(400, message);
  }
}

/**
 * A request as a row of plans and calls, all carried out by the executor. Each plan is decided once, and saved before
 * it runs. A job that is run again takes the same steps, and those that are over return at once.
 */
export class Workflow {
  progress: Progress;
  private nextStage = 0;

  constructor(readonly context: JobContext) {
    this.progress = context.saved ?? { stages: [] };
  }

  async note(change: Partial<Progress>): Promise<void> {
    const progress = { ...this.progress, ...change };
    await this.context.save(progress);
    this.progress = progress;
  }

  async plan<Found = undefined>(planning: Planning<Found>): Promise<Report> {
    const index = this.nextStage++;
    const saved = this.progress.stages[index];
    if (saved?.results) return { ...saved, results: saved.results };
    const { stage, ending } = saved ? { stage: saved, ending: undefined } : await this.decide(planning);
    const done = { ...stage, results: await (ending ?? this.finish(stage, planning)) };
    // Not stored yet: until the next stage is, the cluster's state tells how this one went.
    const stages = [...this.progress.stages.slice(0, index), done];
    this.progress = { ...this.progress, stages };
    return done;
  }

  /**
   * Has Solr run a call about the collection, which must be the one in `progress`. With none there, or with `isNew`, it must not exist. `step` names the
   * call within the request. Throws with Solr's status and words.
   */
  async call(step: string, call: Pick<CollectionCall, 'collection' | 'command' | 'params' | 'nodes'>, isNew = false) {
    const { context } = this;
    const asyncId = this.asyncIdOf(step);
    const operation = { action: 'CALL', shard: '', reason: `request ${context.id}`, asyncId, ...call } as const;
    const id = isNew ? '' : (this.progress.collectionId ?? '');
    const planned = { collections: new Map([[call.collection, { id }]]) };
    const [result] = await context.execute([operation], planned);
    if (result?.outcome === 'succeeded' || result?.outcome === 'needless') return;
    const status =
      result?.httpStatus ?? (result?.code === 'gaveUpWaiting' ? 503 : result?.outcome === 'refused' ? 400 : 500);
    throw new RequestFailure(
      status,
      result?.httpStatus ? result.message : sentence(result?.message ?? 'It did not run'),
    );
  }

  asyncIdOf(step: string): string {
    return `autoscaler-${this.context.id}-${encodeURIComponent(step)}`;
  }

  /** Runs `work`, and `undo` if that fails after it has begun. `undo` may add to the message what it kept. */
  async attempt<T>(work: () => Promise<T>, undo: () => Promise<string | void>): Promise<T> {
    const { term, log } = this.context;
    const isFinal = (error: unknown) => term.isCurrent() && !(error instanceof PassingFault);
    let { failure } = this.progress;
    if (!failure) {
      try {
        return await work();
      } catch (error) {
        if (!isFinal(error) || !this.progress.begun) throw error;
        if (!(error instanceof RequestFailure)) log.error({ err: error }, 'The request failed unexpectedly');
        const status = error instanceof RequestFailure ? error.status : 500;
        failure = { status, message: messageOf(error), ...(error instanceof RuleRefusal && { isRefusal: true }) };
        await this.note({ failure });
      }
    }
    const { status, message } = failure;
    const kept = await undo().catch((error: unknown) => {
      if (!isFinal(error)) throw error;
      throw new RequestFailure(500, `${message}\nWhat was half made is not removed: ${messageOf(error)}`);
    });
    throw kept ? new RequestFailure(500, `${message}\n${kept}`) : new RequestFailure(status, message);
  }

  /** The request's collection, once the picture shows it as `shows` wants. */
  async collection(name: string, shows: (collection: Collection) => boolean = () => true): Promise<Collection> {
    const isShown = await awaitPicture(this.context, ({ collections }) => {
      const collection = collections.get(name);
      return collection !== undefined && (collection.id !== this.progress.collectionId || shows(collection));
    });
    const collection = this.ownIn(this.context.planningInput().cluster, name);
    if (!isShown) throw new RequestFailure(500, `The new replicas of ${name} did not become active in time.`);
    return collection;
  }

  ownIn({ collections }: Cluster, name: string): Collection {
    const collection = collections.get(name);
    if (collection && collection.id === this.progress.collectionId) return collection;
    throw new RequestFailure(409, `Someone deleted ${name} while this request was working on it.`);
  }

  /** `ending` is set once the executor has the operations, so that other requests' plans count them. */
  private async decide<Found>({ lookUp, decide, prepare }: Planning<Found>) {
    const { context } = this;
    const found = (await lookUp?.()) as Found;
    const { liveNodes, readings } = context.planningInput().cluster;
    const unread = [...liveNodes.keys()].filter((node) => !readings.has(node));
    if (unread.length > 0) await context.source.refreshReadings(unread);

    return context.exclusively(async () => {
      const planningInput = context.planningInput();
      const stage = this.stageOf(await decide(planningInput, found), planningInput.cluster);
      if (context.dryRun || stage.operations.length === 0) return { stage, ending: Promise.resolve([]) };
      await this.note({ stages: [...this.progress.stages, stage] });
      if (!prepare) return { stage, ending: this.execute(stage.operations, planningInput.cluster) };
      context.reserve(stage.operations);
      return { stage, ending: undefined };
    });
  }

  private stageOf({ operations, warnings = [] }: Decision, { collections }: Cluster): Stage {
    const names = new Set(operations.map(({ collection }) => collection));
    return {
      operations: operations.map((operation) =>
        isReplicaChange(operation) && operation.action !== 'DELETEREPLICA'
          ? { ...operation, newCore: operation.newCore ?? newCoreName(this.context.newId(), operation) }
          : operation,
      ),
      collectionIds: [...names].map((name) => [name, collections.get(name)?.id ?? '']),
      founding: false,
      warnings: [...warnings],
    };
  }

  /** Carries out what is left of a saved plan. */
  private async finish(stage: Stage, { prepare }: Pick<Planning<unknown>, 'prepare'>): Promise<Result[]> {
    const { context } = this;
    const known = new Map<string, Result>();
    const inherited = (await context.awaitInherited()).filter(isPlannedResult);
    for (const result of inherited) known.set(keyOf(result.operation), result);
    const made = new Set((await prepare?.(stage.operations))?.map(keyOf));
    const operations = stage.operations
      .map((each, index) =>
        stage.founding && index === 0 && isReplicaChange(each) ? { ...each, founding: true } : each,
      )
      .filter((operation) => !made.has(keyOf(operation)));

    const ids = new Map(stage.collectionIds);
    const { cluster } = context.planningInput();
    for (const operation of operations.filter((each) => !known.has(keyOf(each)))) {
      const view = await context.source.readShard(operation);
      const isSame = view?.collection.id === (ids.get(operation.collection) ?? view?.collection.id);
      const result = outcomeSoFar(operation, isSame ? view : undefined);
      if (result) known.set(keyOf(operation), result);
    }
    const rest = operations.filter((operation) => !known.has(keyOf(operation)));
    for (const result of await this.execute(rest, cluster)) known.set(keyOf(result.operation), result);
    return operations.flatMap((operation) => known.get(keyOf(operation)) ?? []);
  }

  private async execute(operations: readonly Operation[], planned: Cluster): Promise<Result[]> {
    return (await this.context.execute(operations, planned)).filter(isPlannedResult);
  }
}
