import type { Replica, Shard } from '../../src/cluster/cluster.ts';
import type { Entry } from '../../src/operations/entry.ts';
import type { ShardView, SolrCall } from '../../src/operations/observation.ts';
import type { Evidence } from './evidence.ts';

// Safety rules 1 to 4, written without the product's own predicates. Each function returns what is broken.

const isUsable = (view: ShardView, { state, node }: Replica) => state === 'active' && view.liveNodes.has(node);
const isBuilding = ({ state }: Shard) => state === 'construction' || state === 'recovery';
const isInSplit = ({ shard, collection }: ShardView) =>
  isBuilding(shard) || collection.shards.some((other) => other.parent === shard.name && isBuilding(other));

export function isSound(view: ShardView, { samples }: Evidence, replica: Replica): boolean {
  const was = (fact: 'up' | 'complete') => samples.some((sample) => sample[fact].has(replica.core));
  return isUsable(view, replica) && was('up') && (replica.type === 'PULL' || was('complete'));
}

function hasLeader(view: ShardView, evidence: Evidence, { replicas }: Shard): boolean {
  const answers = ({ core }: Replica) => evidence.samples.some(({ up }) => up.has(core));
  return replicas.some((replica) => replica.leader && isUsable(view, replica) && answers(replica));
}

export function judgeAdd(view: ShardView, evidence: Evidence): string | undefined {
  if (isInSplit(view) || view.shard.state !== 'active')
    return 'rule 4: it works on a shard that is split or being split';
  return hasLeader(view, evidence, view.shard) ? undefined : 'rule 3: the shard has no leader that answers';
}

export function judgeDelete(view: ShardView, evidence: Evidence, entry: Entry, replica: Replica): string | undefined {
  const remaining = view.shard.replicas.filter((other) => other !== replica && isSound(view, evidence, other));
  const isSpare = remaining.some(({ type }) => type !== 'PULL');
  if (replica.core === entry.core) {
    const isIrreplaceable = evidence.samples.every(({ irreplaceable }) => irreplaceable.has(replica.core));
    return isIrreplaceable && !isSpare ? 'rule 3: our copy holds documents that no other replica has' : undefined;
  }
  if (isInSplit(view)) return 'rule 4: the shard is being split';
  if (!isSpare) return 'rule 1: no usable, complete replica that can lead remains';
  if (entry.operation.action !== 'MOVEREPLICA') return undefined;
  const copy = remaining.find(({ core }) => core === entry.core);
  if (!copy) return 'rule 2: the replacement is not usable';
  const hasProperties = copy.properties?.['property.owner'] === replica.properties?.['property.owner'];
  // Where Solr cannot be reached, the move gives the properties up after three tries, and says so.
  if (!hasProperties && !entry.caveats?.some((words) => words.includes('property')))
    return 'rule 2: the move drops a property';
  return copy.type === replica.type ? undefined : 'rule 2: the move changes the type';
}

/** For a move of the lead to a chosen replica. */
export function judgeSuccessor(view: ShardView, evidence: Evidence, successor: Replica, draining: readonly string[]) {
  if (isInSplit(view) || view.shard.state !== 'active') return 'rule 4: the lead of a shard that is being split moves';
  if (successor.type === 'PULL' || !isSound(view, evidence, successor))
    return 'rule 1: the lead goes to a replica that is not usable and complete';
  return draining.includes(successor.node) ? 'rule 5: the lead goes to a node that is being drained' : undefined;
}

export function judgeShardDelete(
  view: ShardView,
  evidence: Evidence,
  entry: Entry,
  call: SolrCall,
): string | undefined {
  const { shards } = view.collection;
  const doomed = shards.find(({ name }) => name === call.shard);
  if (entry.operation.action === 'SPLITSHARD')
    return doomed && isBuilding(doomed) ? undefined : 'rule 4: it is no unfinished child';
  if (doomed?.state !== 'inactive' || !doomed.range) return 'rule 4: the shard is not inactive';
  const { min, max } = doomed.range;
  const served = shards
    .filter((shard) => shard.state === 'active' && hasLeader(view, evidence, shard))
    .reduce(
      (sum, { range }) => sum + (range && range.min >= min && range.max <= max ? range.max - range.min + 1 : 0),
      0,
    );
  return served === max - min + 1 ? undefined : 'rule 4: active shards with leaders do not cover its range';
}

/** A commit is for a replica that is recovering from this leader. */
export function judgeCommit(view: ShardView | undefined, leader: Replica): string | undefined {
  const shard = view?.collection.shards.find(({ name }) => name === leader.shard);
  return shard && leader.leader ? undefined : 'a commit goes to a core that does not lead';
}
