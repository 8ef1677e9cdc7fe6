import { BYTES_PER_GB } from '../../src/cluster/readings.ts';
import { makeCollection } from './setup.ts';
import type { World } from './world.ts';

const WAIT_MS = 180_000;

/** Sends a Collections API request to any instance, with or without an async id. */
function send(world: World, query: Record<string, string>): void {
  const request = { action: query.action ?? '', params: Object.entries(query), caller: 'test', dryRun: false };
  if (query.collection) world.meddledWith.add(query.collection);
  if (query.action === 'CREATE') world.meddledWith.add(query.name ?? '');
  world.order(new URLSearchParams(query).toString(), async ({ queue }) => {
    if (world.random.chance(0.5)) return queue.submit(request, world.random.id());
    await queue.run(request, WAIT_MS, new AbortController().signal).catch((error: Error) => {
      const [, id] = /\(request (\w+)\).* It was withdrawn/.exec(error.message) ?? [];
      if (id) world.withdrawn.add(id);
      throw error;
    });
  });
}

function onAnyReplica(
  world: World,
  query: (subject: Record<string, string>, node: string) => Record<string, string>,
): void {
  const { random, cloud } = world;
  const replica = random.pick(cloud.state.shards().flatMap(({ replicas }) => replicas));
  const node = random.pick([...cloud.state.nodes.keys()]);
  if (!replica || !node) return;
  send(
    world,
    query({ collection: replica.shard.collection.name, shard: replica.shard.name, replica: replica.name }, node),
  );
}

const newName = ({ random }: World) => `made${random.id()}`;

export const REQUEST_FAULTS: ((world: World) => void)[] = [
  (world) => onAnyReplica(world, (subject) => ({ action: 'DELETEREPLICA', ...subject })),
  (world) => onAnyReplica(world, (subject, targetNode) => ({ action: 'MOVEREPLICA', ...subject, targetNode })),
  (world) => onAnyReplica(world, ({ replica: _, ...shard }) => ({ action: 'ADDREPLICA', ...shard })),
  (world) =>
    onAnyReplica(world, ({ replica: _, ...shard }) => ({ action: 'SPLITSHARD', ...shard, splitMethod: 'link' })),
  (world) =>
    onAnyReplica(world, ({ collection = '' }) => ({
      action: 'MODIFYCOLLECTION',
      collection,
      autoAddReplicas: 'false',
      'property.owner': 'test',
    })),
  (world) =>
    send(world, { action: 'CREATE', name: newName(world), numShards: '1', nrtReplicas: '2', autoAddReplicas: 'false' }),
  function createAndAddShard(world) {
    const name = newName(world);
    send(world, { action: 'CREATE', name, 'router.name': 'implicit', shards: 'may' });
    world.clock.after(20_000, () =>
      send(world, { action: 'CREATESHARD', collection: name, shard: 'june', nrtReplicas: '2' }),
    );
  },
  function restore(world) {
    const [collection, wantedReplicas] = [newName(world), { NRT: 2, TLOG: 0, PULL: 0 }];
    world.cloud.backups.set('nightly', { shards: 1, shardBytes: BYTES_PER_GB, wantedReplicas, properties: {} });
    send(world, { action: 'RESTORE', name: 'nightly', collection });
    if (!world.random.chance(0.3)) return;
    world.beforeSubmit = (name) => {
      if (name !== collection || world.cloud.state.collections.has(name)) return;
      world.say('fault', `another client creates ${name} just ahead of its RESTORE`);
      makeCollection(world, name);
    };
  },
];
