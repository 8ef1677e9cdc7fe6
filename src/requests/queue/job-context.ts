import type { Cluster } from '../../cluster/cluster.ts';
import { compute } from '../../engine/compute.ts';
import type { ConfigStore } from '../../engine/config-store.ts';
import type { Executor } from '../../engine/execution/executor.ts';
import { REQUEST_ORIGIN } from '../../engine/execution/journal.ts';
import type { LeaderContext } from '../../engine/leader-context.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Lock } from '../../lib/lock.ts';
import { tryingAgain } from '../../lib/words.ts';
import { isPlanned, isReplicaChange, type AnyResult, type Operation } from '../../operations/operation.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import { fitsRecord, MOST_RECORD_BYTES } from '../../store/records.ts';
import { answerOf, PassingFault, RequestFailure, type JobContext } from '../job.ts';
import { forStoring, type Progress } from '../progress.ts';
import { requestFormat, requestPath, type OpenRequest } from './request-record.ts';

const RETRY_MS = 1000;

/** What the requests of one term share. */
export interface RunnerParts {
  readonly leader: LeaderContext;
  readonly executor: Executor;
  readonly configStore: Pick<ConfigStore, 'current'>;
  readonly planning: Lock;
  /** By request id: operations that are decided, and that the executor does not have yet. */
  readonly reserved: Map<string, readonly Operation[]>;
}

/** One run of a request's job, as the runner sees it. */
export interface JobRun {
  /** What it is doing, while none of its operations runs. */
  note: string;
  /** It has saved a plan or its intent, so Solr may have been called. */
  hasBegun: boolean;
  /** An operation of it has ended, or may have under an earlier leader. */
  hasActed: boolean;
  /** Set once its caller is about to stop waiting, and its operations were stopped for that. */
  gaveUp: boolean;
}

/** A hiccup of ZooKeeper's must not fail a request half-way, so this gives up only with the term. */
export async function writeRecord(
  { term, clock, log }: RunnerParts['leader'],
  id: string,
  text: string,
): Promise<void> {
  for (let attempt = 0; ; attempt++) {
    try {
      return await term.write(requestPath(id), text);
    } catch (error) {
      if (!term.isCurrent()) throw error;
      if (attempt === 0) log.warn({ request: id }, `Cannot store request ${id}: ${tryingAgain(messageOf(error))}`);
      await clock.sleep(RETRY_MS, term.ended);
    }
  }
}

export function jobContext(
  id: string,
  request: OpenRequest,
  saved: Progress | undefined,
  run: JobRun,
  { leader, executor, configStore, planning, reserved }: RunnerParts,
): JobContext {
  const { clock, solr, term, countOverrides, newId } = leader;
  const source = withPassingFaults(leader.source);
  const dryRun = leader.dryRun || request.dryRun;

  function requireTerm(): void {
    if (!term.isCurrent()) throw new Error('This instance no longer leads.');
  }
  /** Operations that end with the term have not failed, and the job must not take them so. */
  async function inTerm(work: Promise<AnyResult[]>): Promise<AnyResult[]> {
    const results = await work;
    requireTerm();
    const { gaveUp } = run;
    run.gaveUp = false;
    run.hasActed ||= results.length > 0;
    executor.forget(id);
    return results.map((result) =>
      gaveUp && (result.outcome === 'refused' || result.outcome === 'withdrawn')
        ? { ...result, outcome: 'refused', code: 'gaveUpWaiting' }
        : result,
    );
  }

  return {
    ...{ id, params: request.params, saved, dryRun, clock, source, term, countOverrides, newId },
    log: leader.log.child({ request: id }),
    async save(progress) {
      const text = requestFormat.encode({ ...request, saved: forStoring(progress) });
      if (!fitsRecord(text))
        throw new RequestFailure(
          400,
          `The plan is over the limit of ${MOST_RECORD_BYTES} bytes. Ask for less at once.`,
        );
      run.hasBegun = true;
      await writeRecord(leader, id, text);
    },
    report: (note) => void (run.note = note),
    exclusively: (work) =>
      planning.run(() => {
        requireTerm();
        return work();
      }),
    planningInput() {
      const picture = source.picture();
      if (!picture.ready) throw new PassingFault(picture.reason);
      const current = configStore.current();
      if (!current.ready) throw new PassingFault(current.reason);
      const others = [...reserved].flatMap(([owner, operations]) => (owner === id ? [] : operations));
      const inFlight = [...executor.inFlight(), ...others.filter(isReplicaChange)];
      return { cluster: withShardsOf(others, picture.cluster), rules: current.config.placement, inFlight };
    },
    compute: (work) => compute(work, clock, term.ended),
    reserve: (operations) => void reserved.set(id, operations),
    async execute(operations, planned) {
      if (dryRun) throw new Error(`${request.action} tried to change the cluster in a dry run.`);
      requireTerm();
      if (operations.every(isPlanned)) reserved.delete(id);
      const origin = { trigger: REQUEST_ORIGIN, eventId: id, urgency: 'drain' } as const;
      return inTerm(executor.submit(origin, operations, planned).results);
    },
    awaitInherited: () => inTerm(executor.awaitEvent(id)),
    async askSolr(params) {
      const verdict = await solr.ask(params).catch((error: unknown) => {
        throw new PassingFault(`Solr could not be asked: ${messageOf(error)}`);
      });
      return answerOf(verdict);
    },
  };
}

function withPassingFaults(source: ClusterSource): ClusterSource {
  const passing = (error: unknown): never => {
    throw new PassingFault(`ZooKeeper could not be read: ${messageOf(error)}`);
  };
  return {
    ...source,
    readShard: (ref) => source.readShard(ref).catch(passing),
    readCollection: (name) => source.readCollection(name).catch(passing),
    readTasks: (name) => source.readTasks(name).catch(passing),
  };
}

/** A reserved add may be for a shard that Solr is still creating, and the planner counts only shards that it knows. */
function withShardsOf(operations: readonly Operation[], cluster: Cluster): Cluster {
  if (operations.length === 0) return cluster;
  const collections = new Map(cluster.collections);
  for (const { collection: name, shard } of operations) {
    const collection = collections.get(name);
    if (!collection || collection.shards.some((each) => each.name === shard)) continue;
    const shards = [...collection.shards, { collection: name, name: shard, state: 'active' as const, replicas: [] }];
    collections.set(name, { ...collection, shards });
  }
  return { ...cluster, collections };
}
