import { shardLabel, type Replica } from '../../src/cluster/cluster.ts';
import type { Entry } from '../../src/operations/entry.ts';
import type { ShardView, SolrCall } from '../../src/operations/observation.ts';
import { isUp, type ModelShard } from '../../src/simulator/solr/parts.ts';
import { UNSEEN_FOR_MS } from './document-rules.ts';
import { seemsComplete, type Evidence } from './evidence.ts';
import type { World } from './world.ts';

// Shards that differ or have no leader: the faults, and rules written without the product's own predicates.

const refOf = ({ collection, name }: ModelShard) => ({ collection: collection.name, shard: name });

function stickElection(world: World): void {
  const { cloud, clock, random } = world;
  const shard = random.pick(
    cloud.state.shards().filter(({ state, leader, replicas }) => state === 'active' && leader && replicas.length > 1),
  );
  const node = shard?.leader?.node;
  if (!shard || !node?.isRunning) return;
  const label = shardLabel(refOf(shard));
  const followers = shard.replicas.filter((replica) => replica !== shard.leader && replica.type !== 'PULL');
  world.say('fault', `the followers of ${label} drop out of its election, and ${node.name} crashes`);
  for (const follower of followers) follower.isOutOfElection = true;
  cloud.crash(node);
  if (random.chance(0.5)) clock.after(random.between(60_000, 300_000), () => cloud.start(node));

  // It lasts for as long as the daemon can be expected to cure it.
  const endUnlessCurable = () => {
    const isHeld = world
      .leader()
      ?.daemon.engine.status()
      .operations.some(({ operation, held, blocked }) => held && !blocked && shardLabel(operation) === label);
    const isFit = followers.some(
      (each) =>
        each.state === 'active' &&
        isUp(each, clock.now()) &&
        seemsComplete(each) &&
        shard.terms.get(each.name) === Math.max(...shard.terms.values()),
    );
    if (!shard.leader && isFit && !isHeld && cloud.state.exists(shard))
      return void clock.after(60_000, endUnlessCurable);
    for (const follower of followers) follower.isOutOfElection = false;
    cloud.replication.stir(shard);
  };
  clock.after(90_000, endUnlessCurable);
}

/** For a shard that has had documents, an operator takes any choice, sometimes so late that it may no longer fit. */
function rescueAny(world: World): void {
  const { cloud, random } = world;
  const shard = random.pick(
    cloud.state.shards().filter(({ state, leader, writes }) => state === 'active' && !leader && writes !== 0n),
  );
  if (!shard) return;
  const { name: collection, wantedReplicas, shards } = shard.collection;
  const unsplit = new Set(shards.map(({ name }) => name.split('_')[0])).size;
  cloud.backups.set(collection, { collection, shards: unsplit, shardBytes: 1, wantedReplicas, properties: {} });
  const question = {
    ...refOf(shard),
    backup: random.chance(0.5) ? { name: collection, location: '/backups' } : undefined,
  };
  world.order(`rescue ${shardLabel(question)}`, async ({ api }) => {
    const choice = random.pick((await api.rescue.show(question)).choices.filter(({ confirm }) => confirm));
    await world.clock.sleep(random.pick([0, 0, 20_000]) ?? 0);
    if (!choice?.confirm) return;
    world.meddledWith.add(collection);
    await api.rescue.order(question, choice.confirm, 'test');
  });
}

/** The leader takes an update alone, and is lost with it. */
function leaveStaleSurvivors(world: World): void {
  const { cloud, random } = world;
  const shard = random.pick(
    cloud.state.shards().filter(({ state, leader }) => state === 'active' && leader?.node.isRunning),
  );
  if (!shard?.leader) return;
  const followers = shard.replicas.filter((replica) => replica !== shard.leader && !replica.missesUpdates);
  world.say('fault', `${shard.leader.core} takes an update alone, and ${shard.leader.node.name} crashes`);
  for (const follower of followers) follower.missesUpdates = true;
  cloud.replication.write(shard);
  for (const follower of followers) Object.assign(follower, { missesUpdates: false, state: 'down' });
  cloud.crash(shard.leader.node);
  cloud.replication.stir(shard);
  world.clock.after(random.between(31_000, 90_000), () => rescueAny(world));
}

/** It picks a shard where a majority is possible. Sometimes both followers miss a batch, each another one. */
function spoilFollowers(world: World): void {
  const { cloud, random } = world;
  const shard = random.pick(
    cloud.state.shards().filter(({ replicas }) => replicas.filter(({ type }) => type === 'NRT').length > 2),
  );
  const followers = shard?.replicas.filter((replica) => replica !== shard.leader && replica.type === 'NRT') ?? [];
  for (const follower of followers.slice(0, random.chance(0.3) ? 2 : 1)) {
    world.say('fault', `${follower.core} on ${follower.node.name} misses a batch, and nothing shows it`);
    follower.missesSilently = true;
    cloud.replication.write(follower.shard);
    follower.missesSilently = false;
  }
}

export const RESCUE_FAULTS = [spoilFollowers, spoilFollowers, stickElection, leaveStaleSurvivors, rescueAny];

const leaderIn = ({ shard, liveNodes }: ShardView) =>
  shard.replicas.find(({ leader, state, node }) => leader && state === 'active' && liveNodes.has(node));

/** A follower's index is overwritten unasked only if most of the replicas that can lead hold the leader's documents. */
export function judgeRebuild(world: World, view: ShardView, { samples }: Evidence, odd: Replica): string | undefined {
  const leader = leaderIn(view);
  if (!leader || leader.core === odd.core) return 'rule 9: it has no other replica to recover from';
  const voters = view.shard.replicas.filter(
    ({ type, leader: leads }) => leads || type === 'NRT' || (type === 'TLOG' && odd.type === 'TLOG'),
  );
  const agrees = ({ core }: Replica) =>
    samples.some(({ writes, at }) => {
      const apart = (writes.get(core) ?? 0n) ^ (writes.get(leader.core) ?? 0n);
      return world.cloud.replication.documentsIn(apart, at - UNSEEN_FOR_MS) === 0;
    });
  const votes = voters.filter((each) => each.core !== odd.core && agrees(each)).length;
  return 2 * votes > voters.length ? undefined : `rule 9: only ${votes} of ${voters.length} replicas agree`;
}

export function judgeJoin(view: ShardView, replica: Replica): string | undefined {
  return leaderIn(view)?.core === replica.core ? 'rule 9: it makes a leader step down unchecked' : undefined;
}

/** A rescue erases no files, touches only what the operator was told of, and leaves a shard with another leader alone. */
export function judgeRescue(
  { operation, core }: Entry,
  view: ShardView,
  isOrdered: boolean,
  call?: SolrCall,
): string | undefined {
  if (operation.action !== 'RESCUESHARD' || !isOrdered) return 'rule 3: no operator ordered this rescue';
  const { from, remove } = operation;
  const leader = leaderIn(view);
  if (call?.action === 'DELETEREPLICA' && !call.keepFiles) return 'rule 1: a rescue erases files';
  const doomed = view.shard.replicas.find(({ name }) => call?.action === 'DELETEREPLICA' && name === call.replica);
  if (doomed && doomed.core === core) return undefined;
  if (leader && (from.kind === 'replica' ? leader.name !== from.replica : leader.core !== core))
    return 'rule 1: the shard has a leader, and needs no rescue';
  if (doomed && !remove.includes(doomed.name)) return 'rule 1: the operator did not give this replica up';
  return call?.action === 'ADDREPLICA' && view.shard.replicas.length > 0
    ? 'rule 3: others would copy an empty leader'
    : undefined;
}
