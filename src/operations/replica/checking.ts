import type { Replica } from '../../cluster/cluster.ts';
import { redundancy, usableLeader } from '../../cluster/health.ts';
import { ourShard, type Entry } from '../entry.ts';
import type { Observation, ShardView } from '../observation.ts';
import type { ReplicaOperation } from '../operation.ts';
import { whyNoAdd, whyNoDelete } from '../safety.ts';
import { ask, needless, refused, wait, withCaveat, type Step } from '../step.ts';
import { sendAdd } from './copying.ts';
import { sendDelete } from './deleting.ts';

/** The shard's previous operation may have deleted its leader, and an election takes a few seconds. */
const AWAIT_ELECTION_FOR_MS = 15_000;
const AWAIT_READINGS_FOR_MS = 15_000;

/** Nothing has been sent to Solr yet: the operation either makes its first call or ends without a trace. */
export function whileChecking(entry: Entry, operation: ReplicaOperation, seen: Observation): Step {
  const view = ourShard(entry, seen.view);
  if (!view) return needless('the shard no longer exists');

  const source = view.shard.replicas.find(
    ({ name }) => operation.action !== 'ADDREPLICA' && name === operation.replica,
  );
  if (operation.action !== 'ADDREPLICA') {
    if (!source) return needless('the replica is already gone');
    if (operation.sourceLost && view.liveNodes.has(source.node)) return needless(`${source.node} is back`);
    if (operation.sourceDown && source.state !== 'down' && source.state !== 'recovery_failed')
      return needless(`the replica is ${source.state} again`);
    if (operation.sparesLeader && source.leader) return needless('the replica leads the shard now');
    if (!matches(operation, source))
      return refused('notAsPlanned', `${source.name} is a ${source.type} replica on ${source.node}`);
  }

  const electing = !usableLeader(view, view.shard) && redundancy(view, view.shard) > 0;
  if (electing && seen.now - entry.startedAt < AWAIT_ELECTION_FOR_MS)
    return wait('waiting for the shard to elect a leader');

  if (operation.action === 'DELETEREPLICA') {
    if (!source) return needless('the replica is already gone');
    const obstacle = whyNoDelete(view, source, seen.probes);
    if (obstacle) return refused('replicaNeeded', obstacle);
    // A replica that is rebuilt in place leaves the layout as it is, so the rules have no say.
    return (operation.toBeReplaced ? undefined : underRules(seen)) ?? sendDelete(entry, operation, view, source, seen);
  }
  const obstacle = whyNoAdd(view, operation, seen.probes);
  if (obstacle) return refused('cannotCopy', obstacle);
  return underRules(seen) ?? awaitRoom(entry, view, seen) ?? sendAdd(entry, operation, view, seen);
}

/** Safety rule 5. Undefined when the placement rules allow the operation. */
function underRules({ placement }: Observation): Step | undefined {
  if (!placement) return ask('placement');
  return placement.refusal === undefined ? undefined : refused('placementRules', placement.refusal);
}

/** Safety rule 5. The rules take an unknown disk for large enough, so the figures are waited for here. */
function awaitRoom(entry: Entry, view: ShardView, { unknownRoom, probes, now }: Observation): Step | undefined {
  const leader = usableLeader(view, view.shard);
  if (!unknownRoom || !leader || probes.get(leader.core)?.holdsDocuments === false) return undefined;
  const { missing, outlook } = unknownRoom;
  if (outlook !== 'withheld' && now - entry.startedAt < AWAIT_READINGS_FOR_MS) return wait(`waiting for ${missing}`);
  if (outlook === 'unread')
    return refused('diskUnknown', `${missing} is unknown, since the node's metrics do not answer`);
  return withCaveat(entry, `the disk was not checked, since Solr does not report ${missing}`);
}

/** Safety rule 2: a move keeps the replica's type. A plan that names another type or node is not about this replica. */
function matches(operation: ReplicaOperation & { sourceNode: string }, source: Replica): boolean {
  return operation.type === source.type && operation.sourceNode === source.node;
}
