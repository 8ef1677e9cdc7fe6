import { isDeepStrictEqual } from 'node:util';
import { shardLabel, type Cluster, type Instant } from '../cluster/cluster.ts';
import { lostNodes } from '../cluster/live-nodes.ts';
import { replicasOn } from '../cluster/occupancy.ts';
import { BackgroundLook } from '../engine/background-look.ts';
import { compute } from '../engine/compute.ts';
import type { NodeOrders, NodeOrdersRecord } from '../engine/control/node-orders.ts';
import type { Executor } from '../engine/execution/executor.ts';
import type { LeaderContext } from '../engine/leader-context.ts';
import type { LeaderTask } from '../engine/leader-task.ts';
import { counted, spoken } from '../lib/words.ts';
import { leadersOff } from '../placement/planner.ts';
import type { NodeLives } from '../ports/node-lives.ts';
import { hasEnded, mayBeAway } from '../responses/restarts.ts';
import { Errands } from './errands.ts';
import { inspectBefore } from './inspection.ts';
import { declaredIn, deservesLease, withLeases } from './leases.ts';
import { followGrant } from './progress.ts';
import type { Restart, Round, RoundRecord, Spare } from './record.ts';
import { planSpares, replicaOf } from './spares.ts';
import { tellChanges, withinRecord } from './telling.ts';
import { Tidying } from './tidying.ts';
import { defaultBudget, giveTurns, type Verdict } from './turns.ts';

/** Long enough for a script to hear the outcome, and for a person to see a failure. */
const FORGET_AFTER_MS = 3_600_000;
/** A node keeps its turn through a short recovery or election of another replica. */
const PATIENCE_MS = 30_000;
/** A grant that rests on older reads is not stored. */
const CHECK_HOLDS_FOR_MS = 10_000;

export interface GateOptions {
  readonly round: RoundRecord;
  readonly nodeOrders: NodeOrdersRecord;
  readonly lives: NodeLives;
  readonly maxRestarts: number | undefined;
}

/** One look at the round. What it starts has to be stored first, so it is kept for `afterwards`. */
interface Look {
  readonly cluster: Cluster;
  readonly orders: NodeOrders;
  readonly now: Instant;
  readonly newSpares: Spare[];
  readonly afterwards: (() => void)[];
}

/**
 * Grants restarts. A node waits for its turn, has it while its shards get their temporary replicas and other leaders,
 * is granted, and is then followed until it is whole again. All of that is in the record, so any leader can go on.
 */
export class RestartGate implements LeaderTask {
  private readonly errands: Errands;
  private readonly tidying: Tidying;
  /** By restart id: since when something has stood in the way of a node that has its turn. */
  private readonly hinderedSince = new Map<string, Instant>();
  private readonly looking = new BackgroundLook('The restarts', () => this.look());

  constructor(
    private readonly options: GateOptions,
    private readonly context: LeaderContext,
    private readonly executor: Executor,
  ) {
    this.errands = new Errands(executor, () => context.term.now());
    this.tidying = new Tidying(context, executor, this.errands);
  }

  /** A look asks Solr, so the tick does not wait for it. */
  tick(): Promise<void> {
    if (!this.context.dryRun) this.looking.start();
    return Promise.resolve();
  }

  problems(): string[] {
    return [this.options.round.problem ?? [], this.looking.fault ?? []].flat();
  }

  private async look(): Promise<void> {
    const { round, nodeOrders } = this.options;
    const { source, term, log } = this.context;
    const [current, orders, picture] = [round.current(), nodeOrders.current(), source.picture()];
    if (!current.ready || !orders.ready || !picture.ready) return;
    const known = current.value;
    const now = term.now();
    const isIdle = known.restarts.length + known.spares.length === 0 && !known.isUnlevel;
    const open = known.restarts.filter((each) => !hasEnded(each));
    const ids = new Set([...open.map(({ id }) => id), ...this.tidying.ids()]);
    this.errands.keepOnly(ids);
    for (const id of this.hinderedSince.keys()) if (!ids.has(id)) this.hinderedSince.delete(id);
    // Whatever is decided below rests on the leases being in force.
    if (withLeases(orders.value, known.restarts, now) !== orders.value)
      return void (await nodeOrders.update((all) => (term.isCurrent() ? withLeases(all, known.restarts, now) : all)));
    if (isIdle) return;

    const look: Look = { cluster: picture.cluster, orders: orders.value, now, newSpares: [], afterwards: [] };
    const restarts = open.length > 0 ? await this.advance(known.restarts, look) : known.restarts;
    const tidied = this.tidying.step({ ...known, restarts }, look.cluster);
    const isReplaced = (spare: Spare) =>
      !replicaOf(look.cluster, spare) && look.newSpares.some((each) => shardLabel(each) === shardLabel(spare));
    const next: Round = {
      restarts: withinRecord(restarts.filter((restart) => !isForgotten(restart, now))),
      spares: [...tidied.spares.filter((spare) => !isReplaced(spare)), ...look.newSpares],
      isUnlevel: tidied.isUnlevel || restarts.some(({ turn }) => turn),
    };
    if (!isSame(next, known)) {
      const grants = (all: Round) => all.restarts.filter(mayBeAway).map(({ id }) => id);
      const hasNewGrant = grants(next).some((id) => !grants(known).includes(id));
      const holds = (stored: Round) =>
        isSame(stored, known) && term.isCurrent() && (!hasNewGrant || term.now() - now < 2 * CHECK_HOLDS_FOR_MS);
      if ((await round.update((stored) => (holds(stored) ? next : stored))) !== next) return;
      tellChanges(log, known.restarts, next.restarts);
    }
    for (const start of look.afterwards) start();
  }

  private async advance(restarts: readonly Restart[], look: Look): Promise<Restart[]> {
    const { cluster, orders, now } = look;
    const { lives, maxRestarts } = this.options;
    const { clock, term, source, solr } = this.context;
    const { byShard: busy, byNode: setbacks } = this.errands.obstacles({ withOwn: false });
    for (const { id, node } of restarts) {
      const failure = this.errands.recentFailure(id);
      if (failure) setbacks.set(node, [...failure]);
    }
    const budget = maxRestarts ?? defaultBudget(cluster.liveNodes.size + lostNodes(cluster).length);
    const input = {
      cluster,
      restarts,
      busy,
      setbacks,
      budget,
      now,
      declared: declaredIn(orders),
      overseer: await lives.overseer(),
    };
    const verdicts = await compute(giveTurns(input), clock, term.ended);
    return Promise.all(
      restarts.map(async (restart) => {
        const { turn } = restart;
        // Its replicas have become usable, so other work might now count on them.
        if (turn && !turn.isCovered && restart.state !== 'recovering' && deservesLease(cluster, restart.node))
          return { ...restart, turn: { ...turn, isCovered: true } };
        if (mayBeAway(restart)) return followGrant({ source, solr, lives }, restart, cluster, now);
        const verdict = verdicts.get(restart.node);
        return verdict ? this.whileWaiting(restart, verdict, look) : restart;
      }),
    );
  }

  private async whileWaiting(
    restart: Restart,
    { hasTurn, isBlocked, obstacles, waitsFor }: Verdict,
    look: Look,
  ): Promise<Restart> {
    const { cluster, now } = look;
    const { node, leaseMs, turn } = restart;
    const waiting = { ...restart, obstacles: [...obstacles], waitsFor: [...waitsFor] };
    if (!hasTurn)
      return { ...waiting, turn: undefined, blockedSince: isBlocked ? (restart.blockedSince ?? now) : undefined };
    if (turn && turn.until - now > leaseMs / 2) return this.inTurn(waiting, turn, look);
    const isCovered = deservesLease(cluster, node);
    const kept = turn ? restart.obstacles : ['Its turn has come, and its shards are being checked'];
    return { ...waiting, obstacles: kept, turn: { isCovered, until: now + Math.max(leaseMs, PATIENCE_MS) } };
  }

  private async inTurn(restart: Restart, turn: NonNullable<Restart['turn']>, look: Look): Promise<Restart> {
    const { cluster, now } = look;
    const { id, node } = restart;
    const { lives } = this.options;
    const waitingFor = (obstacles: readonly string[]) => ({ ...restart, obstacles: [...obstacles] });
    const underWay = this.errands.underWay(id);
    const pending = underWay.length > 0 ? underWay : this.operationsOn(node, cluster);
    if (pending.length > 0) return waitingFor(pending);

    const [session, startTime] = await Promise.all([lives.sessionOf(node), this.context.solr.startTimeOf(node)]);
    const { needs, leads } = await inspectBefore(this.context, cluster, node, cluster.inMaintenance ?? new Set());
    const unprotected = restart.protect ? needs.filter(({ isOnlyCopy }) => isOnlyCopy) : [];
    const hindrances = needs.filter((need) => !unprotected.includes(need)).map(({ words }) => words);
    const moves = leadersOff(cluster, node).filter((move) => leads.has(shardLabel(move)));
    // The picture may be a moment behind the fresh reads.
    if (needs.length === 0 && leads.size > 0 && moves.length === 0)
      hindrances.push(
        `No replica may take over the lead of ${[...leads].sort()[0]}. One on a node that is being drained does not count`,
      );
    if (hindrances.length > 0) return this.hindered(waitingFor(hindrances), now);
    if (unprotected.length + moves.length > 0) this.hinderedSince.delete(id);
    if (unprotected.length > 0)
      return waitingFor(
        await this.protect(
          restart,
          unprotected.map(({ shard }) => shard),
          look,
        ),
      );
    if (moves.length > 0) {
      look.afterwards.push(() => this.errands.submit(id, moves, cluster));
      return waitingFor([`The lead of ${counted(moves.length, 'shard')} is being handed over`]);
    }
    // An operation may have started while the shards were being read.
    const late = this.operationsOn(node, cluster);
    if (late.length > 0) return waitingFor(late);
    if (this.context.term.now() - now >= CHECK_HOLDS_FOR_MS)
      return this.hindered(waitingFor([`Its shards take more than ${spoken(CHECK_HOLDS_FOR_MS)} to check`]), now);
    const until = now + restart.leaseMs;
    return { ...restart, state: 'granted', until, turn: { ...turn, until }, session, startTime };
  }

  private operationsOn(node: string, cluster: Cluster): string[] {
    const { byShard, byNode } = this.errands.obstacles({ withOwn: true });
    return byNode.get(node) ?? replicasOn(cluster, node).flatMap((replica) => byShard.get(shardLabel(replica)) ?? []);
  }

  /** After a while it gives up its turn, so that other nodes can go. */
  private hindered(restart: Restart, now: Instant): Restart {
    const since = this.hinderedSince.get(restart.id) ?? now;
    this.hinderedSince.set(restart.id, since);
    if (now - since < PATIENCE_MS) return restart;
    this.hinderedSince.delete(restart.id);
    this.errands.noteFailure(restart.id, restart.obstacles);
    return { ...restart, turn: undefined };
  }

  private async protect(
    { id, node }: Restart,
    shards: Parameters<typeof planSpares>[2],
    look: Look,
  ): Promise<readonly string[]> {
    const { cluster } = look;
    const { clock, term, modelFor, newId } = this.context;
    const request = { cluster, model: modelFor(cluster), inFlight: this.executor.inFlight() };
    const { adds, spares, refusals } = await compute(planSpares(request, node, shards, newId), clock, term.ended);
    if (refusals.length > 0) {
      this.errands.noteFailure(id, refusals);
      return refusals;
    }
    look.newSpares.push(...spares);
    look.afterwards.push(() => this.errands.submit(id, adds, cluster));
    return spares.map((spare) => `${shardLabel(spare)} is getting a temporary replica`);
  }
}

function isForgotten({ state, endedAt = Infinity, lapsesAt = Infinity }: Restart, now: Instant): boolean {
  return now - endedAt >= FORGET_AFTER_MS || (state === 'waiting' && now >= lapsesAt);
}

/** As stored, where a member that is undefined is absent. */
function isSame(a: Round, b: Round): boolean {
  return a === b || isDeepStrictEqual(JSON.parse(JSON.stringify(a)), JSON.parse(JSON.stringify(b)));
}
