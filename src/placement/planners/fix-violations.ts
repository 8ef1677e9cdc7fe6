import type { ReplicaChange, Unplaced } from '../../cluster/change.ts';
import type { Scope } from '../checks/breach.ts';
import { byId } from '../ledger/ids.ts';
import type { Work } from '../work.ts';
import { Draft, type PlanRequest } from './draft.ts';
import { mendDiskRules, unmendedDiskRules } from './mend-disk-rules.ts';
import { brokenScopes, Mender, type Motive } from './mender.ts';
import { cutTo, inSequence } from './sequence.ts';
import { withShortcuts } from './shortcut.ts';
import { reportUnmended } from './unmended.ts';

const FRUITLESS_TRIALS = 150_000;

type Mending = ReplicaChange & Motive;

/** Mends strict rules, then as many soft ones as it can, and reports what stays broken. */
export function* fixViolations(request: PlanRequest): Work<{ changes: Mending[]; unplaced: Unplaced[] }> {
  const { changes, draft, broken } = yield* mendAll(request);
  return {
    changes: cutTo(changes, request.maxOperations),
    unplaced: [...(yield* reportUnmended(draft, broken)), ...unmendedDiskRules(draft)],
  };
}

/** Mends what moves onto these nodes can mend. */
export function* mendOnto(request: PlanRequest, nodes: ReadonlySet<string>): Work<Mending[]> {
  return cutTo((yield* mendAll(request, nodes)).changes, request.maxOperations);
}

/** Rules on free disk come first, since the other rules' moves must not count on disks that those will change. */
function* mendAll(request: PlanRequest, onto?: ReadonlySet<string>): ReturnType<typeof mendCounts> {
  if (!request.model?.constraints.some(({ kind }) => kind === 'disk-count')) return yield* mendCounts(request, onto);
  const draft = yield* Draft.open(request);
  const forDisks = yield* mendDiskRules(draft, (node) => onto?.has(byId(draft.inventory.nodes, node)) ?? true);
  const rest = yield* mendCounts({ ...request, inFlight: [...request.inFlight, ...forDisks] }, onto);
  return { ...rest, changes: [...forDisks, ...rest.changes] };
}

function* mendCounts(
  request: PlanRequest,
  onto?: ReadonlySet<string>,
): Work<{ changes: Mending[]; draft: Draft; broken: Scope[] }> {
  const draft = yield* Draft.open(request);
  const { inventory } = draft;
  let broken = yield* survey(draft);
  if (broken.length === 0) return { changes: [], draft, broken };

  const takes = (node: number) => onto?.has(byId(inventory.nodes, node)) ?? true;
  const mender = new Mender(draft, { mayMove: (replica) => draft.mayMove(replica), takes }, FRUITLESS_TRIALS);
  for (;;) {
    const strict = broken.filter(({ check }) => check.constraint.strict);
    const soft = broken.filter(({ check }) => !check.constraint.strict);
    const demands = onto ? [] : strict.filter(({ check }) => check.isDemand);
    const hasMended =
      (yield* mender.mend(strict, { mayAdd: false })) ||
      (yield* mender.mend(demands, { mayAdd: true })) ||
      (yield* mender.mend(soft, { mayAdd: false }));
    if (!hasMended) break;
    broken = yield* survey(draft);
  }
  if (mender.revision === 0) return { changes: [], draft, broken };
  const listed = yield* inSequence(request, withShortcuts(request.cluster, mender.changes()));
  if (!listed.isWhole) {
    // What is left of a chain may only make way for a move that never comes.
    const { strict, soft } = listed.draft.judge.effectOf(listed.steps);
    if ((strict || soft) >= 0) {
      const untouched = new Draft(request);
      return { changes: [], draft: untouched, broken: yield* survey(untouched) };
    }
  }
  return { ...listed, broken: yield* survey(listed.draft) };
}

function* survey(draft: Draft): Work<Scope[]> {
  return yield* brokenScopes(draft, includedShards(draft));
}

function* includedShards(draft: Draft): Iterable<number> {
  for (let shard = 0; shard < draft.inventory.shardCount; shard++) if (draft.includes(shard)) yield shard;
}
