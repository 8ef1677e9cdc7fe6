import { shardLabel, type Cluster } from '../cluster/cluster.ts';
import type { Executor } from '../engine/execution/executor.ts';
import type { LeaderContext } from '../engine/leader-context.ts';
import { levelLeaders } from '../placement/planner.ts';
import { hasEnded } from '../responses/restarts.ts';
import type { Errands } from './errands.ts';
import { isStuck, type Round, type Spare } from './record.ts';
import { deletionOf, fateOfSpare, replicaOf } from './spares.ts';

/** A script that restarts one node at a time asks for the next within this. */
const ROUND_ENDS_AFTER_MS = 10_000;
const MOST_LEVELLINGS = 5;
/** At one every half minute, this outlasts an hour's outage of the replica that is to remain. */
const MOST_DELETES = 120;

/** Deletes the temporary replicas that have done their job, and levels the leaders once the round is over. */
export class Tidying {
  private readonly sparesId: string;
  private levelling: { id: string; attempts: number } | undefined;
  /** By core. */
  private readonly attempts = new Map<string, number>();

  constructor(
    private readonly context: LeaderContext,
    private readonly executor: Executor,
    private readonly errands: Errands,
  ) {
    this.sparesId = context.newId();
  }

  /** Those of its errands that are still wanted. */
  ids(): string[] {
    return [this.sparesId, ...(this.levelling ? [this.levelling.id] : [])];
  }

  /** The round, without what needs no more tidying. */
  step(round: Round, cluster: Cluster): Round {
    const spares = this.deleteSpares({ ...round, spares: this.withMoved(round.spares, cluster) }, cluster);
    const now = this.context.term.now();
    const isOver = round.restarts.every(
      (each) => isStuck(each, now) || now - (each.endedAt ?? now) >= ROUND_ENDS_AFTER_MS,
    );
    if (!isOver) this.levelling = undefined;
    const isDue = round.isUnlevel && isOver && this.errands.underWay(this.sparesId).length === 0;
    return { ...round, spares, isUnlevel: isDue ? this.level(cluster) : round.isUnlevel };
  }

  /** What a repair or a drain makes in place of a temporary replica is temporary too. */
  private withMoved(spares: Spare[], cluster: Cluster): Spare[] {
    const copies = this.executor.runs().flatMap(({ entry: { operation, core } }) => {
      if (operation.action !== 'MOVEREPLICA' || core === undefined || spares.some((spare) => spare.core === core))
        return [];
      const isSource = (spare: Spare) =>
        spare.collection === operation.collection && replicaOf(cluster, spare)?.name === operation.replica;
      return spares.filter(isSource).map((spare) => ({ ...spare, core }));
    });
    return [...spares, ...copies];
  }

  private isIdle(id: string): boolean {
    return this.errands.underWay(id).length === 0 && !this.errands.recentFailure(id);
  }

  private deleteSpares({ spares, restarts }: Round, cluster: Cluster): Spare[] {
    if (!this.isIdle(this.sparesId)) return spares;
    const needed = new Set(restarts.filter((each) => !hasEnded(each)).map(({ node }) => node));
    const busy = new Set(this.executor.runs().map(({ entry }) => shardLabel(entry.operation)));
    const deletions: ReturnType<typeof deletionOf>[] = [];
    const kept = spares.filter((spare) => {
      if (needed.has(spare.node) || busy.has(shardLabel(spare))) return true;
      const replica = replicaOf(cluster, spare);
      const fate = replica && fateOfSpare(cluster, spare, replica);
      if (fate === 'notYet') return true;
      const attempts = this.attempts.get(spare.core) ?? 0;
      if (replica && fate === 'goes' && attempts < MOST_DELETES) {
        this.attempts.set(spare.core, attempts + 1);
        return deletions.push(deletionOf(replica));
      }
      this.attempts.delete(spare.core);
      const why = fate === 'stays' ? 'the shard has lost another' : 'it could not be deleted';
      if (replica)
        this.context.log.warn(
          {},
          `The temporary replica of ${shardLabel(spare)} on ${replica.node} is kept, since ${why}`,
        );
      return false;
    });
    if (deletions.length > 0) this.errands.submit(this.sparesId, deletions, cluster);
    return kept;
  }

  /** True while there is more to do. */
  private level(cluster: Cluster): boolean {
    const levelling = (this.levelling ??= { id: this.context.newId(), attempts: 0 });
    if (!this.isIdle(levelling.id)) return true;
    const moves = levelLeaders(cluster);
    if (moves.length > 0 && levelling.attempts++ < MOST_LEVELLINGS) {
      this.errands.submit(levelling.id, moves, cluster);
      return true;
    }
    this.levelling = undefined;
    if (moves.length === 0)
      this.context.log.info({}, 'The restarts are over, and the leaders are as level as the layout allows');
    else
      this.context.log.warn(
        {},
        'The restarts are over, but the leaders could not be levelled. Try: solr-autoscaler rebalance --leaders',
      );
    return false;
  }
}
