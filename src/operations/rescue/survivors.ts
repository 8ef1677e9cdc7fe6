import type { Replica } from '../../cluster/cluster.ts';
import { canLead, isInTransition } from '../../cluster/health.ts';
import { hashOf } from '../../lib/hash.ts';
import type { ShardView } from '../observation.ts';
import { isUpToDate } from '../safety.ts';

/** By core name. */
type Answering = Pick<ReadonlySet<string>, 'has'>;

/** The replicas that could win an election now. */
export function candidatesOf({ shard, liveNodes }: ShardView, answering: Answering): Replica[] {
  return shard.replicas.filter((each) => canLead(each) && liveNodes.has(each.node) && answering.has(each.core));
}

/** The candidates whose election loses nothing. */
export function fitCandidatesOf(view: ShardView, answering: Answering): Replica[] {
  return candidatesOf(view, answering).filter((each) => isUpToDate(view, each));
}

/** As Solr judges it: one that was recovering is behind one that was not, and otherwise the lower term is. */
export function isBehind({ terms }: ShardView, one: Replica, other: Replica): boolean {
  const [oneRecovers, otherRecovers] = [one, other].map(({ name }) => terms.has(`${name}_recovering`));
  if (oneRecovers !== otherRecovers) return oneRecovers === true;
  return (terms.get(one.name) ?? 0) < (terms.get(other.name) ?? 0);
}

/** Safety rule 4. */
export function whyLeftAlone({ collection, shard }: ShardView): string | undefined {
  if (isInTransition(collection, shard)) return 'the shard is being split or restored';
  return shard.state === 'active' ? undefined : `the shard is ${shard.state}`;
}

/**
 * Changes when a replica comes, goes, starts or stops answering, or gets another term. Their states are left out,
 * since Solr keeps changing those while there is no leader.
 */
export function situationOf({ collection, shard, terms, liveNodes }: ShardView, answering: Answering): string {
  const replicas = shard.replicas.map(({ name, core, node, type }) =>
    JSON.stringify([
      name,
      core,
      node,
      type,
      liveNodes.has(node),
      answering.has(core),
      terms.get(name),
      terms.get(`${name}_recovering`),
    ]),
  );
  return digestOf([collection.id, collection.name, shard.name, replicas.sort()]);
}

export function digestOf(facts: unknown): string {
  const text = JSON.stringify(facts);
  return [hashOf(text), hashOf(text, text.length)].map((hash) => (hash >>> 0).toString(16).padStart(8, '0')).join('');
}
