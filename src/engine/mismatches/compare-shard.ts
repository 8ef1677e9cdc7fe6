import type { ShardRef } from '../../cluster/cluster.ts';
import { canLead, isInTransition, usableLeader } from '../../cluster/health.ts';
import type { Comparison, ShardView } from '../../operations/observation.ts';
import { completeCopies, isUpToDate } from '../../operations/safety.ts';
import type { Mismatch } from '../../triggers/replica-mismatch/findings.ts';
import { compareIndexes } from '../execution/comparison.ts';
import type { LeaderContext } from '../leader-context.ts';

export type Verdict =
  /** Also for a shard that is gone, or has nothing to compare. */
  | { readonly kind: 'agree' }
  | ({ readonly kind: 'differ' } & Pick<Mismatch, 'collectionId' | 'differences' | 'agreeing'>)
  | { readonly kind: 'unknown'; readonly cause: string };

/**
 * Compares each follower that can lead with its leader. A difference counts only if a second comparison shows it too,
 * and Solr's own records show no trouble before or after, since Solr mends by itself what it knows of.
 */
export async function compareShard(ref: ShardRef, { source, solr, clock, term }: LeaderContext): Promise<Verdict> {
  const view = await source.readShard(ref);
  if (view?.shard.state !== 'active' || view.shard.replicas.filter(canLead).length < 2) return { kind: 'agree' };
  const leader = usableLeader(view, view.shard);
  if (!leader || !isSteady(view)) return { kind: 'unknown', cause: 'it is recovering, electing or being split' };

  const followers = completeCopies(view, leader);
  const compare = (follower: (typeof followers)[number]) =>
    compareIndexes({ replica: leader, others: [follower], test: 'same' }, { solr, clock, signal: term.ended });
  const outcomes: Comparison[] = [];
  for (const follower of followers) {
    const first = await compare(follower);
    outcomes.push(first.kind === 'differ' ? await compare(follower) : first);
  }

  const differences = outcomes.flatMap((outcome) => (outcome.kind === 'differ' ? [outcome.difference] : []));
  if (differences.length === 0) {
    const [cause] = outcomes.flatMap((outcome) => ('cause' in outcome ? outcome.cause : []));
    if (cause !== undefined) return { kind: 'unknown', cause };
    const isWhole = followers.length + 1 === view.shard.replicas.filter(canLead).length;
    return isWhole ? { kind: 'agree' } : { kind: 'unknown', cause: 'one of its replicas is not usable' };
  }
  const after = await source.readShard(ref);
  if (!after || bookkeepingOf(after) !== bookkeepingOf(view)) return { kind: 'unknown', cause: 'it changed meanwhile' };
  const agreeing = followers.filter((_, index) => outcomes[index]?.kind === 'agree').map(({ name }) => name);
  return { kind: 'differ', collectionId: view.collection.id, differences, agreeing };
}

function isSteady(view: ShardView): boolean {
  const live = view.shard.replicas.filter(({ node }) => view.liveNodes.has(node));
  return (
    !isInTransition(view.collection, view.shard) &&
    live.every((replica) => replica.state !== 'recovering' && (replica.state !== 'active' || isUpToDate(view, replica)))
  );
}

function bookkeepingOf(view: ShardView): string {
  const current = completeCopies(view, undefined).map(({ name, leader }) => `${name} ${leader}`);
  return [view.collection.id, isSteady(view), ...current.sort()].join();
}
