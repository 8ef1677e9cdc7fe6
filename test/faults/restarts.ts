import { shardLabel } from '../../src/cluster/cluster.ts';
import { withoutRestarts, withRestarts, type Round } from '../../src/restarts/record.ts';
import type { Evidence } from './evidence.ts';
import { isSound } from './rules.ts';
import type { World } from './world.ts';

const LEASE_MS = 120_000;
const SCRIPT_RUNS_FOR_SECONDS = 280;

/** A script asks for some nodes, restarts each as it is granted, and in the end withdraws what is left. */
export function rollThroughTheGate(world: World): void {
  const { random, cloud, clock } = world;
  const nodes = [...cloud.state.nodes.keys()].filter(() => random.chance(0.6));
  const order = { by: 'test', since: clock.now(), protect: random.chance(0.6), leaseMs: LEASE_MS };
  world.order(`restart ${nodes.join()}${order.protect ? ', protected' : ''}`, ({ round }) =>
    round.update((before) => withRestarts(before, nodes, order, () => random.id())),
  );
  const restarted = new Set<string>();
  for (let second = 2; second < SCRIPT_RUNS_FOR_SECONDS; second += 2) {
    clock.after(second * 1000, () => {
      for (const { id, node: name, state } of world.stored<Round>('restarts')?.restarts ?? []) {
        const node = cloud.state.nodes.get(name);
        if (state !== 'granted' || !node?.isRunning || restarted.has(id)) continue;
        restarted.add(id);
        world.say('operator', `${name} restarts`);
        cloud[random.chance(0.5) ? 'stop' : 'crash'](node);
        clock.after(random.between(1, 20_000), () => cloud.start(node));
      }
    });
  }
  clock.after(SCRIPT_RUNS_FOR_SECONDS * 1000, () =>
    world.order('withdraw the restarts', ({ round }) => round.update((before) => withoutRestarts(before, nodes))),
  );
}

/** Judges each grant by the model's truth at the time that the gate read the node's shards. */
export class GrantChecker {
  private readonly judged = new Set<string>();
  private readonly reads = new Map<string, Evidence[]>();

  constructor(private readonly world: World) {}

  noteRead(label: string, evidence: Evidence): void {
    this.reads.set(label, [...(this.reads.get(label) ?? []).slice(-5), evidence]);
  }

  judge({ restarts }: Round): string | undefined {
    const away = restarts.filter(({ state }) => state === 'granted' || state === 'recovering');
    for (const { id, node } of away) {
      if (this.judged.has(id)) continue;
      this.judged.add(id);
      const others = away.map((each) => each.node).filter((other) => other !== node);
      const flaw = this.flawOf(node, others);
      if (flaw) return `restarts: ${node} is granted, although ${flaw}`;
    }
    return undefined;
  }

  private flawOf(node: string, others: readonly string[]): string | undefined {
    for (const { shard, createdAt } of this.world.cloud.state.nodes.get(node)?.replicas ?? []) {
      const label = shardLabel({ collection: shard.collection.name, shard: shard.name });
      // Another client may have made it since the gate looked.
      const isNew = this.world.clock.now() - Math.max(createdAt, shard.stateChangedAt ?? 0) < 15_000;
      if (shard.state !== 'active' || isNew) continue;
      const flaws = (this.reads.get(label) ?? []).map((evidence) => flawIn(evidence, node, others));
      if (!flaws.includes(undefined)) return `${label} ${flaws.at(-1) ?? 'was not read'}`;
    }
    return undefined;
  }
}

function flawIn(evidence: Evidence, node: string, others: readonly string[]): string | undefined {
  const { view } = evidence;
  if (!view) return undefined;
  const { replicas } = view.shard;
  const leads = replicas.some((each) => each.node === node && each.leader && each.state === 'active');
  if (leads && view.liveNodes.has(node)) return 'is led from there';
  const staying = replicas.filter((each) => each.node !== node && !others.includes(each.node) && each.type !== 'PULL');
  return staying.some((each) => isSound(view, evidence, each))
    ? undefined
    : 'has no other complete replica that answers';
}
