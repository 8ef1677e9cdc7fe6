import type { Work } from '../work.ts';
import type { Shortfall } from './disks.ts';
import { halve, mostThatPasses } from './halving.ts';
import type { Kind } from './kinds.ts';
import { tryNodes, type Ground, type Trial } from './trial.ts';

/** Some rules are met only by several nodes at once, so this many of each kind are tried even if they stay empty. */
const FEWEST_TRIED = 4;
/** The search ends at this many new nodes, or at four times the present ones if that is more. */
const MOST_TRIED = 256;
/** With more kinds than this, as when a rule names racks, they are left out together instead of one by one. */
const MOST_KINDS_TRIMMED = 12;

export interface Growth {
  /** One entry for each new node. */
  readonly added: readonly Kind[];
  /** What remains with them. */
  readonly shortfalls: readonly Shortfall[];
}

/** The fewest new nodes that cure as much of `present` as any number does. */
export function* grow(ground: Ground, kinds: readonly Kind[], present: readonly Shortfall[]): Work<Growth> {
  const attempt = (added: readonly Kind[]): Work<Trial> => tryNodes(ground, added.map(likeOf), []);
  // The rarest kind comes first, so that a shorter list evens the zones out.
  const ofEach = (count: number) => Array.from({ length: count }, () => kinds.toReversed()).flat();
  const most = Math.max(MOST_TRIED, 4 * ground.cluster.liveNodes.size);

  let best: Growth = { added: [], shortfalls: present };
  let tooFew = 0;
  for (let count = 1; kinds.length > 0 && best.shortfalls.length > 0 && count * kinds.length <= most; count *= 2) {
    const added = ofEach(count);
    const { shortfalls, used } = yield* attempt(added);
    if (shortfalls.length < best.shortfalls.length) {
      best = { added, shortfalls };
      tooFew = (count >> 1) * kinds.length;
    }
    const withSpare = new Set(added.filter((_, index) => !used[index]));
    // A cluster that is to lose some nodes needs that many more before anything is cured.
    const fewest = FEWEST_TRIED + (ground.spare === 'zone' ? 0 : Math.max(0, ground.spare - 1));
    if (count >= fewest && withSpare.size === kinds.length) break;
  }

  function* isEnough(added: readonly Kind[]): Work<boolean> {
    if (added.length === 0) return false;
    const { shortfalls } = yield* attempt(added);
    if (shortfalls.length > best.shortfalls.length) return false;
    best = { added, shortfalls };
    return true;
  }
  const plenty = best.added;
  yield* halve(plenty.length, tooFew, (count) => isEnough(plenty.slice(0, count)));
  if (kinds.length === 1 || best.added.length <= 1) return best;

  if (kinds.length > MOST_KINDS_TRIMMED) {
    const { added } = best;
    const { used } = yield* attempt(added);
    yield* isEnough(added.filter((_, index) => used[index]));
  }
  for (const kind of kinds.filter((each) => best.added.includes(each)).slice(0, MOST_KINDS_TRIMMED)) {
    const own = best.added.filter((each) => each === kind);
    const others = best.added.filter((each) => each !== kind);
    yield* mostThatPasses(own.length, (fewer) => isEnough([...others, ...own.slice(fewer)]));
  }
  return best;
}

function likeOf({ like }: Kind): string {
  return like;
}
