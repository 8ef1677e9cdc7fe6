import { REPLICA_TYPES } from '../../src/cluster/cluster.ts';
import type { NodeOrders } from '../../src/engine/control/node-orders.ts';
import type { RebalanceOrder } from '../../src/responses/orders.ts';
import type { Fleet } from '../../src/scaling/record.ts';
import type { ModelShard } from '../../src/simulator/solr/parts.ts';
import type { Checker } from './checker.ts';
import { seemsComplete } from './evidence.ts';
import type { World } from './world.ts';

/** Holds that the manual leaves to an operator. */
const FOR_AN_OPERATOR =
  /took the lead before it was seen to be complete|The parent is kept|cannot be checked for the parent's/;

/** What is still amiss. A shard without a leader is rightly left alone, and so is one that awaits an operator. */
export function whyNotConverged(world: World, checker: Checker): string | undefined {
  const status = world.leader()?.daemon.engine.status();
  if (!status?.leader || !status.ready) return 'no instance leads';
  const held = status.operations.filter((run) => {
    const hasNoneToTrust = run.difference !== undefined && world.usableOf(run).length === 0;
    return (
      run.held && (FOR_AN_OPERATOR.test(run.note) || hasNoneToTrust || !world.cloud.state.shard(run.operation)?.leader)
    );
  });
  const busy = status.operations.find((operation) => !held.includes(operation));
  if (busy) return `an operation is still ${busy.phase}: ${busy.note}`;
  const [request] = status.requests;
  if (request) return `${request.summary} is still ${request.note}`;
  if (status.queuedOperations > 0 || checker.journal.size > held.length) return 'operations are waiting';
  if (world.stored<RebalanceOrder[]>('rebalances')?.some(({ state }) => state === 'running'))
    return 'a rebalance has not ended';
  if (world.stored<Fleet>('provider')?.order) return 'an order to the node provider has not ended';
  // A difference without a majority is reported again in every round.
  const waiting = status.triggers.find(
    ({ countdowns, current, event }) =>
      event !== 'scheduled' &&
      !(event === 'replicaMismatch' && current?.stage === 'queued') &&
      (countdowns.length > 0 || (current && current.stage !== 'retrying')),
  );
  if (waiting) return `trigger ${waiting.name} is still due`;

  const isHeld = ({ collection, name }: ModelShard) =>
    held.some(({ operation }) => operation.collection === collection.name && operation.shard === name);
  const draining = world.stored<NodeOrders>('nodes')?.drains.map(({ node }) => node) ?? [];
  for (const shard of world.cloud.state.shards()) {
    if (isHeld(shard) || shard.state === 'inactive' || shard.state === 'recovery_failed') continue;
    // A RESTORE that failed before it could tell the collection for its own leaves it, and says so.
    if (
      shard.state === 'construction' &&
      world.trace.some((line) => line.includes(`${shard.collection.name} is kept, unfinished`))
    )
      continue;
    const flaw = flawOf(shard, draining, !world.meddledWith.has(shard.collection.name));
    if (flaw) return `${shard.collection.name}/${shard.name} ${flaw}`;
  }
  return undefined;
}

function flawOf({ state, leader, replicas, collection }: ModelShard, draining: string[], isCounted: boolean) {
  if (state !== 'active') return `is stuck in ${state}`;
  if (!leader)
    return replicas.some(({ hasCore, node, type }) => hasCore && node.isRunning && type !== 'PULL') && 'is electing';
  const ailing = replicas.find(
    (replica) => replica.state !== 'active' || !replica.node.isLive || !seemsComplete(replica),
  );
  if (ailing) return `has an unusable replica on ${ailing.node.name}`;
  if (replicas.some(({ node }) => draining.includes(node.name))) return 'is still on a draining node';
  const off = REPLICA_TYPES.find(
    (type) => replicas.filter((each) => each.type === type).length !== collection.wantedReplicas[type],
  );
  return isCounted && off && `has the wrong number of ${off} replicas`;
}
