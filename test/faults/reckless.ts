import { REPLICA_TYPES, type Cluster } from '../../src/cluster/cluster.ts';
import type { LeaderTaskMaker } from '../../src/engine/leader-task.ts';
import type { Operation } from '../../src/operations/operation.ts';
import type { World } from './world.ts';

/** Stands for an extension that asks for anything at all, so that only the executor's checks are in its way. */
export function recklessTask(world: World, isActive: () => boolean): LeaderTaskMaker {
  return ({ source }, executor) => ({
    async tick() {
      const picture = source.picture();
      if (!picture.ready || !isActive() || !world.random.chance(0.1)) return;
      const origin = { trigger: 'reckless', eventId: world.random.id(), urgency: 'load' } as const;
      executor.submit(origin, anyOperation(world, picture.cluster), picture.cluster);
    },
  });
}

function anyOperation({ random, cloud, meddledWith }: World, { collections }: Cluster): Operation[] {
  const replica = random.pick(
    [...collections.values()].flatMap(({ shards }) => shards.flatMap(({ replicas }) => replicas)),
  );
  const targetNode = random.pick([...cloud.state.nodes.keys()]);
  if (!replica || !targetNode) return [];
  meddledWith.add(replica.collection);
  const ref = { collection: replica.collection, shard: replica.shard, reason: 'a whim' };
  const type = random.chance(0.9) ? replica.type : (random.pick(REPLICA_TYPES) ?? 'NRT');
  const source = { type, replica: replica.name, sourceNode: replica.node };
  const fromNode = cloud.state.shard(replica)?.leader?.node.name ?? targetNode;
  const lead = { action: 'MOVELEADER', ...ref, successor: replica.name, fromNode, toNode: replica.node } as const;
  const agreeing = cloud.state.shard(replica)?.replicas.map(({ name }) => name) ?? [];
  const choices: Operation[] = [
    lead,
    lead,
    { action: 'ADDREPLICA', ...ref, type, targetNode },
    random.chance(0.5)
      ? { action: 'REJOINELECTION', ...ref }
      : { action: 'REBUILDREPLICA', ...ref, replica: replica.name, targetNode: replica.node, agreeing },
    { action: 'MOVEREPLICA', ...ref, ...source, targetNode },
    { action: 'MOVEREPLICA', ...ref, ...source, targetNode },
    { action: 'DELETEREPLICA', ...ref, ...source },
    { action: 'DELETEREPLICA', ...ref, ...source },
    replica.shard.length < 9 && random.chance(0.4)
      ? { action: 'SPLITSHARD', ...ref, splitMethod: 'rewrite' }
      : { action: 'DELETESHARD', ...ref },
  ];
  return choices.splice(random.between(0, choices.length - 1), 1);
}
