import type { Cluster, Instant, Replica } from '../cluster/cluster.ts';
import { BackgroundLook } from '../engine/background-look.ts';
import type { NodeOrdersRecord } from '../engine/control/node-orders.ts';
import type { LeaderContext } from '../engine/leader-context.ts';
import type { LeaderTask } from '../engine/leader-task.ts';
import { PROVIDER_TRIGGER_NAME } from '../engine/scheduling/order-triggers.ts';
import { sentence } from '../lib/words.ts';
import type { NodeProvider, ProviderLimits } from '../ports/node-provider.ts';
import type { PlanActivity } from '../responses/activity.ts';
import { followNodes, knownNodes, presentNodes } from './census.ts';
import { decide, lackingNodes, type Decision, type Demand, type Situation, type Wish } from './decide.ts';
import { ProviderDrains } from './drains.ts';
import { effectOf, withEffect, withFailure, withoutOrder } from './outcomes.ts';
import { ProviderCalls } from './provider-calls.ts';
import {
  describeOrder,
  FLEET_PATH,
  fleetFormat,
  type Call,
  type Fleet,
  type FleetRecord,
  type Order,
} from './record.ts';
import { problemsOf, summaryOf, tell } from './telling.ts';

const COUNT_EVERY_MS = { busy: 30_000, idle: 600_000 };
/** A request that was on its way when its call ended may still arrive for this long. */
const LATE_EFFECT_MS = 30_000;
/** Safety rule 10: a call that rests on older reads is not sent. */
const CHECK_HOLDS_FOR_MS = 8000;
const APPROVAL_TIMEOUT_MS = 3_600_000;
/** How long no like order follows one that an operator turned down, a drain that proved too early, or a dry run's. */
const REST_MS = { refused: 3_600_000, needed: 600_000, rehearsed: 600_000 };

export interface ScalerOptions {
  readonly provider: NodeProvider;
  readonly limits: ProviderLimits;
  readonly record: FleetRecord;
  readonly nodeOrders: NodeOrdersRecord;
  readonly readReplicasOn: (node: string) => Promise<readonly Replica[]>;
  /** The desired node count, if there is one. */
  readonly demand: () => Demand | undefined;
}

/** One look's facts. The provider's count may be unknown. */
type Look = Omit<Situation, 'size'> & { readonly decision: Decision };

/**
 * Has the node provider follow the desired count, by one order at a time. Each call is journalled and sent once.
 * Whether one that failed or lost its leader took effect is read off the provider's count.
 */
export class Scaler implements LeaderTask {
  private readonly calls: ProviderCalls;
  private readonly drains: ProviderDrains;
  private readonly joinTimeoutMs: number;
  /** Undefined until it is read, and after a write that may have failed. */
  private stored: { readonly fleet: Fleet; readonly text: string } | undefined;
  /** The nodes that the provider counts, and that are neither in the cluster nor on order. */
  private missing: { count: number; since: Instant } = { count: 0, since: 0 };
  private liveNodes = 0;
  private isBusy = true;
  private readonly looking = new BackgroundLook('The node provider', () => this.look());

  constructor(
    private readonly options: ScalerOptions,
    private readonly context: LeaderContext,
  ) {
    const { provider, limits, nodeOrders, readReplicasOn } = options;
    this.calls = new ProviderCalls(provider, context.clock, limits.callTimeoutSeconds * 1000);
    this.drains = new ProviderDrains(nodeOrders, context.term, readReplicasOn);
    this.joinTimeoutMs = limits.joinTimeoutSeconds * 1000;
  }

  /** A provider may take minutes to answer, so the tick does not wait for a look. */
  tick(): Promise<void> {
    this.looking.start();
    return Promise.resolve();
  }

  problems(): string[] {
    return [this.options.record.problem ?? this.looking.fault ?? []].flat();
  }

  plans(): PlanActivity[] {
    const order = this.stored?.fleet.order;
    if (order?.state !== 'awaitingApproval') return [];
    const { id, state, since, count: operationCount } = order;
    const [trigger, summary, expiresAt] = [PROVIDER_TRIGGER_NAME, summaryOf(order), since + APPROVAL_TIMEOUT_MS];
    return [{ id, eventId: id, state, trigger, summary, expiresAt, operations: [], operationCount }];
  }

  private get fleet(): Fleet {
    if (!this.stored) throw new Error('Its record has not been read');
    return this.stored.fleet;
  }

  private async look(): Promise<void> {
    const { record, limits, provider } = this.options;
    if (!this.stored) {
      const fleet = await record.read();
      this.stored = { fleet, text: fleetFormat.encode(fleet) };
    }
    const { order } = this.fleet;
    if (order?.call) return this.judgeCall(order, order.call);

    const size = await this.countIfDue();
    // Until the picture shows that a drain has ended, its node would seem to be lacking.
    if (await this.drains.endIdle(this.fleet)) return;
    const demand = this.options.demand();
    const { cluster } = this.context.source.picture();
    if (!cluster) return;
    await this.save(followNodes(this.fleet, cluster, size, this.joinTimeoutMs, this.context.term.now()));
    const returning = this.followMissing(cluster, size);
    const facts = demand && { cluster, fleet: this.fleet, demand, limits, returning, stopOrder: provider.stopOrder };
    const decision = facts && size !== undefined ? decide({ ...facts, size }) : {};
    const obstacle = facts ? await this.act({ ...facts, decision }) : 'the desired node count is not known';
    this.isBusy = size === undefined || this.fleet.starting.length + returning > 0 || obstacle !== undefined;
    await this.publish(obstacle, decision, this.missing.count - returning);
  }

  /** Someone else may have resized the provider when a node comes or goes. */
  private countIfDue(): Promise<number | undefined> {
    const liveNodes = this.context.source.picture().cluster?.liveNodes.size ?? this.liveNodes;
    const hasChanged = liveNodes !== this.liveNodes;
    this.liveNodes = liveNodes;
    return this.calls.count(hasChanged ? 0 : COUNT_EVERY_MS[this.isBusy ? 'busy' : 'idle']);
  }

  /** Resolves to what stands in the way, if anything does. */
  private async act(look: Look): Promise<string | undefined> {
    const { wish, obstacle } = look.decision;
    if (!this.fleet.order) {
      if (!wish) return obstacle;
      const backOff = this.fleet.backOffs[wish.kind];
      const isResting = backOff !== undefined && this.context.term.now() < backOff.until;
      const hold =
        this.halted() ??
        (isResting ? `its next attempt is at ${new Date(backOff.until).toISOString()}. ${backOff.why}` : undefined);
      if (hold) return hold;
      await this.open(wish);
    }
    const { order } = this.fleet;
    if (order?.state === 'awaitingApproval') return this.awaitApproval(order, wish);
    if (order) return order.kind === 'start' ? this.start(order, look) : this.drainAndStop(order, look);
  }

  private async open(wish: Wish): Promise<void> {
    const { newId, term, dryRun } = this.context;
    const state = this.options.limits.requireApproval ? 'awaitingApproval' : 'ready';
    const order: Order = { ...wish, id: newId(), since: term.now(), state };
    await this.save({ ...this.fleet, order });
    tell(this.context, order, 'STARTED', `${summaryOf(order)}. ${order.reason}`);
    if (dryRun) await this.callOff(order, 'this is a dry run', REST_MS.rehearsed);
  }

  /** An approval covers those nodes, or at most so many. */
  private async awaitApproval(order: Order, wish: Wish | undefined): Promise<string | undefined> {
    const decision = this.context.pauseAndBrake.decisionOn(order.id);
    if (decision && decision.verdict !== 'approved')
      return this.callOff(order, `${decision.by} ${decision.verdict} the plan`, REST_MS.refused);
    if (wish?.kind !== order.kind || !order.nodes.every((node) => wish.nodes.includes(node)))
      return this.callOff(order, 'its cause is gone');
    if (decision) return void (await this.save({ ...this.fleet, order: { ...order, state: 'ready' } }));
    if (this.context.term.now() > order.since + APPROVAL_TIMEOUT_MS) return this.callOff(order, 'nobody approved it');
    return `plan ${order.id} awaits approval`;
  }

  private async start(order: Order, { decision: { wish }, cluster }: Look): Promise<string | undefined> {
    const from = this.calls.size;
    if (from === undefined) return undefined;
    if (wish?.kind !== 'start') return this.callOff(order, 'its cause is gone');
    const halt = this.halted();
    // A count that has changed calls for a new decision.
    if (halt ?? (await this.calls.count()) !== from) return halt;
    const count = Math.min(order.count, wish.count);
    const fleet = { ...this.fleet, known: knownNodes(cluster, this.fleet) };
    await this.send(fleet, { ...order, count }, { from, to: from + count }, this.context.term.now());
  }

  private async drainAndStop(order: Order, look: Look): Promise<string | undefined> {
    const { term, source } = this.context;
    if (order.state === 'ready') {
      await this.drains.begin(order, look.cluster);
      return void (await this.save({ ...this.fleet, order: { ...order, state: 'draining' } }));
    }
    const interrupted = await this.drains.findInterrupted(order);
    if (interrupted !== undefined)
      return this.callOff(order, `the drain of ${interrupted} was cancelled, or the node left`, REST_MS.refused);
    // A node that is on its way does not make up for one that is here.
    if (lackingNodes({ ...look, returning: 0 }) > 0)
      return this.callOff(order, 'the nodes are needed again', REST_MS.needed);

    const [node = ''] = order.nodes;
    const isSafe = () => this.drains.isSafeToRemove(node, source.picture().cluster ?? look.cluster);
    const halt = this.halted();
    if (halt ?? (this.calls.size === undefined || !(await isSafe()))) return halt;
    const from = await this.calls.count();
    // The count may have taken long, so the node is looked at again.
    const checkedAt = term.now();
    if (from === undefined || !(await isSafe())) return undefined;
    const lockedUntil = this.settlesAt(checkedAt) + this.joinTimeoutMs;
    if (await this.drains.lock(order, node, lockedUntil))
      await this.send(this.fleet, order, { from, to: from - 1 }, checkedAt);
  }

  private async send(fleet: Fleet, order: Order, sizes: Pick<Call, 'from' | 'to'>, checkedAt: Instant): Promise<void> {
    const { term } = this.context;
    const call: Call = { ...sizes, at: checkedAt, settlesAt: this.settlesAt(checkedAt) };
    await this.save({ ...fleet, order: { ...order, call } });
    const isStillDue = term.isCurrent() && term.now() - checkedAt < CHECK_HOLDS_FOR_MS && !this.halted();
    if (!isStillDue) return this.save({ ...fleet, order });

    const error = await this.calls.send(order, call);
    if (error === undefined) return this.succeed(order, call, Math.abs(call.to - call.from));
    await this.save({
      ...fleet,
      order: { ...order, call: { ...call, error, settlesAt: term.now() + LATE_EFFECT_MS } },
    });
  }

  /** For a call that failed, or that an earlier leader may have sent. */
  private async judgeCall(order: Order, call: Call): Promise<void> {
    const now = this.context.term.now();
    const isSettled = now >= call.settlesAt;
    const size = await this.calls.count(isSettled && this.calls.countError === undefined ? 0 : COUNT_EVERY_MS.busy);
    const effect = size === undefined ? 0 : effectOf(call, size);
    if (effect > 0 && (isSettled || effect === Math.abs(call.to - call.from))) return this.succeed(order, call, effect);
    if (size === undefined || !isSettled) return this.publish('it is not known yet whether its last call took effect');
    const why = `The node provider did not ${deedOf(order)}. ${call.error ?? 'The call was cut off by a change of leader'}`;
    await this.save(withFailure(this.fleet, order, why, now));
    tell(this.context, order, 'FAILED', why);
  }

  private async succeed(order: Order, call: Call, count: number): Promise<void> {
    await this.save(withEffect(this.fleet, order, call, count));
    const message = `The node provider has taken the order to ${deedOf({ ...order, count })}`;
    if (this.fleet.order) this.context.log.info({ trigger: PROVIDER_TRIGGER_NAME, eventId: order.id }, message);
    else tell(this.context, order, 'SUCCEEDED', message);
  }

  private async callOff(order: Order, why: string, restMs = 0): Promise<undefined> {
    const message = `The order to ${describeOrder(order)} is dropped: ${why}`;
    await this.save(withoutOrder(this.fleet, order, message, this.context.term.now() + restMs));
    tell(this.context, order, 'ABORTED', message);
  }

  /** Returns how many of the missing nodes may still come back by themselves. */
  private followMissing(cluster: Cluster, size: number | undefined): number {
    const now = this.context.term.now();
    if (size !== undefined) {
      const count = Math.max(0, size - presentNodes(cluster, this.fleet).length - this.fleet.starting.length);
      this.missing = { count, since: count > this.missing.count ? now : this.missing.since };
    }
    return now - this.missing.since > this.joinTimeoutMs ? 0 : this.missing.count;
  }

  private async publish(obstacle: string | undefined, decision?: Decision, missing = 0): Promise<void> {
    const { log, term } = this.context;
    const { size, countError } = this.calls;
    const { order, problems: told } = this.fleet;
    // A failure is forgotten once nothing calls for another attempt.
    const isOver = ([kind, backOff]: [string, { until: Instant } | undefined]) =>
      decision &&
      size !== undefined &&
      ![decision.wish?.kind, order?.kind].some((each) => each === kind) &&
      term.now() > (backOff?.until ?? 0);
    const fleet = {
      ...this.fleet,
      backOffs: Object.fromEntries(Object.entries(this.fleet.backOffs).filter((each) => !isOver(each))),
    };
    const problems = problemsOf(fleet, missing, countError, this.joinTimeoutMs);
    if (decision?.isProblem && !order)
      problems.push(sentence(`The node provider changes nothing: ${decision.obstacle}`));
    await this.save({ ...fleet, size, obstacle, problems });
    for (const problem of problems) if (!told.includes(problem)) log.warn({ problem: 'nodeProvider' }, problem);
  }

  private settlesAt(checkedAt: Instant): Instant {
    return checkedAt + CHECK_HOLDS_FOR_MS + this.options.limits.callTimeoutSeconds * 1000 + LATE_EFFECT_MS;
  }

  private halted(): string | undefined {
    return this.context.pauseAndBrake.halted();
  }

  private async save(fleet: Fleet): Promise<void> {
    if (fleet === this.stored?.fleet) return;
    const text = fleetFormat.encode(fleet);
    try {
      if (text !== this.stored?.text) await this.context.term.write(FLEET_PATH, text);
      this.stored = { fleet, text };
    } catch (error) {
      this.stored = undefined;
      throw error;
    }
  }
}

/** What the order's next call does. */
function deedOf(order: Order): string {
  return order.kind === 'start' ? describeOrder(order) : `stop ${order.nodes[0]}`;
}
