import type { Scope } from '../../placement/checks/breach.ts';
import { CountCheck } from '../../placement/checks/count.ts';
import { byId } from '../../placement/ledger/ids.ts';
import { Draft, type PlanRequest } from '../../placement/planners/draft.ts';
import { brokenScopes } from '../../placement/planners/mender.ts';
import { reportUnmended, type Unmended } from '../../placement/planners/unmended.ts';
import type { Work } from '../../placement/work.ts';

/** The strict rules that a collection breaks. */
export interface Breaches {
  /** It has replicas where they must not be. */
  readonly misplaced: Unmended[];
  /** It has fewer replicas somewhere than a rule asks for. */
  readonly lacking: Unmended[];
}

export function* breachesOf(request: PlanRequest, name: string): Work<Breaches> {
  const draft = yield* Draft.open({ ...request, includes: (collection) => collection.name === name });
  const { inventory } = draft;
  const shards = request.cluster.collections.get(name)?.shards ?? [];
  const ownNodes = new Set(shards.flatMap(({ replicas }) => replicas.map(({ node }) => node)));
  const ids = shards.map((shard) => inventory.shardId({ collection: name, shard: shard.name }));
  const misplaced: Scope[] = [];
  const lacking: Scope[] = [];
  for (const scope of yield* brokenScopes(draft, ids)) {
    const { check, shard } = scope;
    if (!check.constraint.strict) continue;
    if (!(check instanceof CountCheck)) {
      misplaced.push(scope);
      continue;
    }
    const overfull = check.brokenBuckets(shard).filter((bucket) => !check.lacks(shard, bucket));
    const holdsOurs = (bucket: number) =>
      check.scopes.nodesIn(bucket).some((node) => ownNodes.has(byId(inventory.nodes, node)));
    // A limit on cores may be broken on nodes that this collection has nothing to do with.
    if (check.constraint.scope !== 'cores') (overfull.length > 0 ? misplaced : lacking).push(scope);
    else if (overfull.some(holdsOurs)) misplaced.push(scope);
  }
  return { misplaced: yield* reportUnmended(draft, misplaced), lacking: yield* reportUnmended(draft, lacking) };
}

export function headlineOf({ breach }: Unmended): string {
  return `${breach}.`;
}
