import type { SolrCall } from '../../operations/observation.ts';
import type { ModelCloud } from './cloud.ts';
import { runOnCollection, setProperty } from './collection-commands.ts';
import type { Task } from './overseer.ts';
import { addReplica, deleteReplica } from './replica-commands.ts';
import { deleteShard, splitShard } from './shard-commands.ts';

/** Queues a Collections API call with the model's Overseer. As in Solr, COLLECTIONPROP takes effect at once. */
export function submit(cloud: ModelCloud, call: SolrCall, id: string): void {
  const { action, collection, shard } = call;
  const run = () => taskFor(cloud, call);
  if (call.action !== 'CALL') cloud.overseer.submit({ action, collection, shard, run }, id);
  else if (call.command === 'COLLECTIONPROP') setProperty(cloud, call);
  else cloud.overseer.submit({ action: call.command, collection, run }, id);
}

function taskFor(cloud: ModelCloud, call: SolrCall): Task {
  if (call.action === 'CALL') return runOnCollection(cloud, call);
  if (call.action === 'ADDREPLICA') return addReplica(cloud, call);
  if (call.action === 'DELETEREPLICA') return deleteReplica(cloud, call);
  return call.action === 'SPLITSHARD' ? splitShard(cloud, call) : deleteShard(cloud, call);
}
