import { withRebalance } from '../../src/engine/control/rebalances.ts';
import { addNodeLike } from '../../src/simulator/generate.ts';
import { isUp, type ModelNode, type ModelReplica } from '../../src/simulator/solr/parts.ts';
import { submit } from '../../src/simulator/solr/submit.ts';
import { startBackup } from '../support/simulation/backup.ts';
import type { SimulatedInstance } from '../support/simulation/instance.ts';
import { REQUEST_FAULTS } from './requests.ts';
import { rollThroughTheGate } from './restarts.ts';
import { RESCUE_FAULTS } from './rescues.ts';
import { COLLECTIONS, makeCollection, randomRules, randomTriggers } from './setup.ts';
import type { World } from './world.ts';

/** A new leader needs the old one's session to expire. */
const FAILOVER_MS = 20_000;

type Fault = (world: World) => void;

const seconds = ({ random }: World, least: number, most: number) => random.between(least * 1000, most * 1000);
const runningNodes = ({ cloud }: World) => [...cloud.state.nodes.values()].filter(({ isRunning }) => isRunning);
const allReplicas = ({ cloud }: World) => cloud.state.shards().flatMap(({ replicas }) => replicas);

/** Half the time a node that takes part in a copy, where a fault hurts most. */
function victim(world: World): ModelNode | undefined {
  const copying = allReplicas(world).filter(({ state }) => state === 'recovering');
  const involved = copying
    .flatMap(({ shard }) => shard.replicas.map(({ node }) => node))
    .filter(({ isRunning }) => isRunning);
  return world.random.pick(involved.length > 0 && world.random.chance(0.5) ? involved : runningNodes(world));
}

function outage(
  world: World,
  node: ModelNode | undefined,
  how: 'crash' | 'stop',
  awayMs: number,
  isEmpty = false,
): void {
  if (!node?.isRunning) return;
  world.say('fault', `${how} ${node.name} for ${awayMs / 1000} s${isEmpty ? ', losing its disk' : ''}`);
  world.cloud[how](node);
  if (awayMs !== Infinity) world.clock.after(awayMs, () => world.cloud.start(node, isEmpty));
}

const NODE_FAULTS: Fault[] = [
  (world) => outage(world, victim(world), 'crash', seconds(world, 5, 300)),
  (world) => outage(world, victim(world), 'crash', Infinity),
  (world) => outage(world, victim(world), 'crash', seconds(world, 5, 120), true),
  function flap(world) {
    const node = victim(world);
    for (const turn of [0, 1, 2])
      world.clock.after(turn * 50_000, () => outage(world, node, 'crash', seconds(world, 5, 45)));
  },
  function restartInTurn(world) {
    runningNodes(world).forEach((node, turn) =>
      world.clock.after(turn * 25_000, () => outage(world, node, 'stop', 12_000)),
    );
  },
  function returnUnderNewName(world) {
    const node = victim(world);
    outage(world, node, 'crash', Infinity);
    if (node) world.clock.after(seconds(world, 5, 60), () => addNodeLike(world.cloud, node));
  },
  function loseMany(world) {
    const awayMs = seconds(world, 60, 300);
    for (const node of runningNodes(world)) if (world.random.chance(0.5)) outage(world, node, 'crash', awayMs);
  },
  (world) => world.say('fault', `${addNodeLike(world.cloud, victim(world) ?? {}).name} joins`),
];

function afflict(world: World, replica: ModelReplica | undefined, flag: 'isStuck' | 'missesUpdates'): void {
  if (!replica) return;
  world.say('fault', `${replica.core} on ${replica.node.name} ${flag}`);
  replica[flag] = true;
  world.clock.after(seconds(world, 20, 200), () => {
    replica[flag] = false;
    if (replica.state === 'active' && replica.writes !== replica.shard.writes && replica.node.isRunning)
      replica.state = 'down';
    world.cloud.replication.stir(replica.shard);
  });
}

function backUp(world: World, collection: string): void {
  const ms = seconds(world, 5, 240);
  world.say('fault', `a backup of ${collection} takes ${ms / 1000} s`);
  startBackup(world.cloud, collection, ms, `backup-${world.random.id()}`);
}

const SOLR_FAULTS: Fault[] = [
  (world) => backUp(world, world.random.pick(COLLECTIONS) ?? ''),
  function backUpJustAheadOfACall(world) {
    world.beforeSubmit = (collection) => {
      world.beforeSubmit = undefined;
      backUp(world, collection);
    };
  },
  function keepCallsRunning(world) {
    const ms = seconds(world, 10, 120);
    world.say('fault', `calls that end within ${ms / 1000} s stay running for ever`);
    world.cloud.overseer.forgetsToFinish = true;
    world.clock.after(ms, () => (world.cloud.overseer.forgetsToFinish = false));
  },
  function missSilently(world) {
    // A TLOG follower would mend itself with its leader's next commit.
    const replica = world.random.pick(
      allReplicas(world).filter((each) => each.shard.leader !== each && each.type === 'NRT'),
    );
    if (!replica) return;
    world.say('fault', `${replica.core} on ${replica.node.name} misses a batch, and nothing shows it`);
    replica.missesSilently = true;
    world.cloud.replication.write(replica.shard);
    replica.missesSilently = false;
  },
  function spoilNextCopy(world) {
    const { replication } = world.cloud;
    const { onRecovered } = replication;
    const copy = world.random.pick(
      allReplicas(world).filter(
        ({ recovery, writes, type, shard }) =>
          recovery && writes === undefined && type === 'NRT' && shard.state === 'active',
      ),
    );
    replication.onRecovered = (replica) => {
      onRecovered(replica);
      if (replica !== copy || world.faultyCopies.has(copy) || copy.shard.leader === copy) return;
      world.say('fault', `${copy.core} turns active without its first documents`);
      world.faultyCopies.add(copy);
      Object.assign(copy, { writes: (copy.writes ?? 0n) & ~1n, unnoticed: 1n });
    };
  },
  function silenceMetrics(world) {
    const node = world.random.pick(runningNodes(world));
    if (!node) return;
    const newcomer = Object.assign(addNodeLike(world.cloud, node), { otherBytes: node.totalDiskBytes, isMute: true });
    world.say('fault', `${newcomer.name} joins with a full disk, and its metrics do not answer for a while`);
    world.clock.after(seconds(world, 60, 200), () => (newcomer.isMute = false));
    world.clock.after(290_000, () => Object.assign(newcomer, { otherBytes: 0 }));
  },
  function indexWithoutPause(world) {
    const count = world.random.between(20, 120);
    world.say('fault', `every shard takes an update each second for ${count} s`);
    for (let second = 0; second < count; second++)
      world.clock.after(second * 1000, () =>
        world.cloud.state.shards().forEach((shard) => world.cloud.replication.write(shard)),
      );
  },
  (world) => afflict(world, world.random.pick(allReplicas(world).filter(({ recovery }) => recovery)), 'isStuck'),
  (world) =>
    afflict(world, world.random.pick(allReplicas(world).filter((each) => each.shard.leader !== each)), 'missesUpdates'),
  function remakeCollection(world) {
    const name = world.random.pick(COLLECTIONS) ?? '';
    world.say('fault', `${name} is deleted, and made again`);
    world.cloud.deleteCollection(name);
    world.clock.after(
      seconds(world, 0, 10) + 1,
      () => world.cloud.state.collections.has(name) || makeCollection(world, name),
    );
  },
  async function anotherClientMoves(world) {
    const { cloud, random, clock } = world;
    const source = random.pick(allReplicas(world).filter(({ shard }) => shard.state === 'active' && shard.leader));
    const target = random.pick(
      runningNodes(world).filter((node) => !source?.shard.replicas.some((each) => each.node === node)),
    );
    if (!source || !target) return;
    const { shard, type } = source;
    const [ref, core] = [{ collection: shard.collection.name, shard: shard.name }, `foreign_${random.id()}`];
    world.say('fault', `another client moves ${source.core} to ${target.name}`);
    world.meddledWith.add(ref.collection);
    world.intrudedAt = clock.now();
    submit(cloud, { action: 'ADDREPLICA', ...ref, node: target.name, type, core }, core);
    for (let waited = 0; waited < 200; waited++) {
      await clock.sleep(1000);
      if (!shard.replicas.some((each) => each.core === core && each.state === 'active' && isUp(each, clock.now())))
        continue;
      world.foreignDeletes.add(source.core);
      return submit(cloud, { action: 'DELETEREPLICA', ...ref, replica: source.name }, `${core}-delete`);
    }
  },
];

function ambush(words: string, strike: (world: World, leader: SimulatedInstance, ms: number) => void): Fault {
  return (world) => {
    const ms = seconds(world, 1, 60);
    const calls = world.random.between(0, 30);
    world.ambush = {
      calls,
      strike(leader) {
        world.say('fault', `${leader.process.name} ${words} (${ms / 1000} s)`);
        world.disturb(ms + FAILOVER_MS);
        strike(world, leader, ms);
      },
    };
  };
}

function trouble(service: 'solr' | 'zookeeper'): Fault {
  return (world) => {
    const ms = seconds(world, 10, 90);
    world.trouble[service] = world.random.pick([0.1, 0.3, 0.9]) ?? 0;
    world.say('fault', `${world.trouble[service]} of the calls to ${service} go wrong for ${ms / 1000} s`);
    world.disturb(ms + FAILOVER_MS);
    world.clock.after(ms, () => (world.trouble[service] = 0));
  };
}

const DAEMON_FAULTS: Fault[] = [
  ambush('dies', (world, leader, ms) => {
    leader.kill();
    world.instances = world.instances.filter((other) => other !== leader);
    world.clock.after(ms, () => world.startInstance());
  }),
  ambush('freezes', (_world, leader, ms) => leader.freeze(ms)),
  ambush('is cut off from ZooKeeper', (_world, leader, ms) => leader.session.fallSilent(ms, true)),
  ambush('loses its election node', (_world, leader, ms) => leader.session.unseat(ms / 10)),
  trouble('solr'),
  trouble('solr'),
  trouble('zookeeper'),
  function failReads(world) {
    const ms = seconds(world, 5, 90);
    world.say('fault', `half the reads of our records fail for ${ms / 1000} s`);
    world.disturb(ms + FAILOVER_MS);
    world.ensemble.readFails = () => world.random.chance(0.5);
    world.clock.after(ms, () => (world.ensemble.readFails = undefined));
  },
];

const OPERATOR_FAULTS: Fault[] = [
  rollThroughTheGate,
  (world) => world.settleDifferences(),
  (world) => world.configure({ 'set-cluster-policy': randomRules(world) }),
  (world) => world.configure({ 'set-trigger': randomTriggers(world.random) }),
  (world) => world.configure({ 'suspend-trigger': { name: '#EACH', timeout: `${world.random.between(5, 60)}s` } }),
  function drain(world) {
    const mark = { node: victim(world)?.name ?? 'none', by: 'test', since: world.clock.now() };
    world.order(`drain ${mark.node}`, ({ nodeOrders }) =>
      nodeOrders.update((all) => ({ ...all, drains: [...all.drains.filter(({ node }) => node !== mark.node), mark] })),
    );
  },
  function rebalance(world) {
    const asked = {
      id: world.random.id(),
      by: 'test',
      since: world.clock.now(),
      leadersOnly: world.random.chance(0.7),
    };
    world.order('rebalance', ({ api }) => api.rebalances.record.update((orders) => withRebalance(orders, asked)));
  },
  function pause(world) {
    const set = (paused?: { by: string; at: number }) =>
      world.order(paused ? 'pause' : 'resume', ({ control }) => control.update((all) => ({ ...all, paused })));
    set({ by: 'test', at: 0 });
    world.clock.after(seconds(world, 5, 90), () => set());
  },
];

/** Each run draws from its own mix, since a fault that is always present can hide another. */
export function chooseFaults({ random }: World): Fault[] {
  const all = [...NODE_FAULTS, ...SOLR_FAULTS, ...RESCUE_FAULTS, ...DAEMON_FAULTS, ...OPERATOR_FAULTS];
  if (random.chance(0.5)) all.push(...REQUEST_FAULTS);
  return [...NODE_FAULTS.slice(0, 1), ...NODE_FAULTS.slice(-1), ...all.filter(() => random.chance(0.5))];
}
