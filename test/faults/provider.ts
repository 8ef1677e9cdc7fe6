import type { WiredDaemon } from '../../src/daemon/wire.ts';
import type { LeaderTaskMaker } from '../../src/engine/leader-task.ts';
import type { NodeProvider, ProviderLimits } from '../../src/ports/node-provider.ts';
import type { Demand } from '../../src/scaling/decide.ts';
import { fleetRecord, type Fleet } from '../../src/scaling/record.ts';
import { Scaler } from '../../src/scaling/scaler.ts';
import { addNodeLike } from '../../src/simulator/generate.ts';
import { ModelProvider } from '../../src/simulator/provider.ts';
import type { Checker } from './checker.ts';
import type { World } from './world.ts';

const CALL_TIMEOUT_MS = 20_000;
/** A check may be this old when its call is sent. */
const LONGEST_CHECK_MS = 8500;

/** A provider that fails, hangs, acts late and loses replies, and that judges each call by the model's truth. */
export class FaultyProvider {
  private readonly limits: ProviderLimits;
  private demand: Demand | undefined;
  /** The share of calls that go wrong. */
  private trouble: number;
  private isCalm = false;
  private readonly model: ModelProvider;
  private readonly sent = new Set<string>();
  /** Nodes that the run itself has added are not the daemon's doing. */
  private ordered = 0;
  private counted = { size: 0, ordered: 0 };

  constructor(
    private readonly world: World,
    private readonly checker: Pick<Checker, 'fail' | 'hasAnnounced'>,
  ) {
    const { cloud, random } = world;
    const [first] = cloud.state.nodes.values();
    for (let spare = random.between(0, 2); spare > 0; spare--) addNodeLike(cloud, first ?? {});
    const nodes = cloud.state.nodes.size;
    this.model = new ModelProvider(cloud, random.between(5, 90) * 1000);
    this.trouble = random.pick([0.2, 0.5, 0.8]) ?? 0;
    this.limits = {
      ...{ minNodes: 2, maxNodes: nodes + random.between(2, 4) },
      ...{ step: random.pick([1, 2, undefined]), requireApproval: false },
      ...{ joinTimeoutSeconds: 60, callTimeoutSeconds: CALL_TIMEOUT_MS / 1000 },
    };
    const waver = () => this.isCalm || this.want(random.chance(0.6) ? 1 : nodes + 5);
    waver();
    world.clock.every(random.between(30, 120) * 1000, waver);
  }

  /** From now on it works, and no node is spare. */
  calmDown(): void {
    [this.isCalm, this.trouble] = [true, 0];
    this.want(1000);
  }

  /** The daemon's loop over this provider. It follows a reckless count, so that no safety rests on the true one. */
  taskFor(daemon: () => WiredDaemon): LeaderTaskMaker {
    return (context) => {
      const { nodeOrders, readReplicasOn } = daemon().api.nodes;
      const [provider, record] = [this.portFor(() => context.term.isCurrent()), fleetRecord(context.store)];
      return new Scaler(
        { provider, record, nodeOrders, readReplicasOn, limits: this.limits, demand: () => this.demand },
        context,
      );
    };
  }

  private want(nodes: number): void {
    const { cloud, random } = this.world;
    const removable = [...cloud.state.nodes.keys()]
      .filter(() => random.chance(0.4))
      .map((node) => ({ node, zone: null, replicas: 0, bytes: 0, due: true }));
    this.demand = { desiredNodes: nodes, neededNodes: nodes, reason: 'The run says so.', zones: [], removable };
  }

  private portFor(leads: () => boolean): NodeProvider {
    const { model, world } = this;
    return {
      count: () =>
        this.unreliably('count', this.trouble / 8, () => {
          this.counted = { size: model.size(), ordered: this.ordered };
          return model.count();
        }),
      start: (order) => {
        this.judgeCall(`${order.id} start`, leads);
        const base = this.counted;
        return this.unreliably(`start ${order.to - order.from}`, this.trouble, () => {
          this.ordered += order.to - order.from;
          const size = base.size + this.ordered - base.ordered;
          if (size > this.limits.maxNodes) this.checker.fail(`provider: ${size} nodes pass the maximum`);
          return model.start(order);
        });
      },
      stop: (order) => {
        this.judgeCall(`${order.id} stop ${order.node}`, leads);
        const sentAt = world.clock.now();
        return this.unreliably(`stop ${order.node}`, this.trouble, () => {
          this.judgeStop(order.node, sentAt);
          return model.stop(order);
        });
      },
    };
  }

  private judgeCall(call: string, leads: () => boolean): void {
    const { order } = this.world.stored<Fleet>('provider') ?? {};
    if (!leads()) this.checker.fail('provider: the instance does not lead');
    if (!order?.call || !call.startsWith(order.id)) this.checker.fail('provider: the journal does not have the call');
    if (this.sent.has(call)) this.checker.fail('provider: a call is sent twice');
    this.sent.add(call);
  }

  /** No daemon can keep another client from using the node after its last check. */
  private judgeStop(name: string, sentAt: number): void {
    const { cloud, madeByOthers } = this.world;
    for (const { core, createdAt, shard } of cloud.state.nodes.get(name)?.replicas ?? []) {
      const isForeign =
        core.startsWith('foreign_') ||
        (madeByOthers.has(shard.collection) && !shard.name.includes('_') && !this.checker.hasAnnounced(core));
      if (!isForeign || createdAt < sentAt - LONGEST_CHECK_MS)
        this.checker.fail(`provider: a node is stopped with ${core}`);
    }
  }

  private async unreliably<Value>(what: string, trouble: number, act: () => Promise<Value>): Promise<Value> {
    const { clock, random } = this.world;
    const mishap = random.chance(trouble)
      ? random.pick(['fails', 'hangs', 'loses its reply', 'acts after failing', 'acts and hangs'])
      : undefined;
    if (mishap ?? what !== 'count') this.world.say('provider', `${what}${mishap ? `: it ${mishap}` : ''}`);
    if (mishap === undefined) {
      await clock.sleep(random.between(0, 2000));
      return act();
    }
    if (mishap === 'loses its reply') await act();
    if (mishap.startsWith('acts') && what !== 'count')
      clock.after(random.between(0, CALL_TIMEOUT_MS + 5000), () => void act());
    if (mishap.endsWith('hangs')) await new Promise(() => undefined);
    throw new Error('The provider is out of order');
  }
}
