import { labelOf, shardLabel, type Cluster, type Instant } from '../cluster/cluster.ts';
import { replicasOn } from '../cluster/occupancy.ts';
import { counted, listed } from '../lib/words.ts';
import type { Work } from '../placement/work.ts';
import { hasEnded, mayBeAway } from '../responses/restarts.ts';
import { needOf, shardsOn } from './obstacles.ts';
import { isStuck, type Restart } from './record.ts';

export interface TurnInput {
  readonly cluster: Cluster;
  readonly restarts: readonly Restart[];
  /** The nodes under a maintenance that an operator declared. */
  readonly declared: ReadonlySet<string>;
  readonly overseer: string | undefined;
  readonly budget: number;
  readonly now: Instant;
  /** By shard label: an operation that is not the gate's own, or one of its own that is on hold, in words. */
  readonly busy: ReadonlyMap<string, string>;
  /** By node: what went wrong in its last turn, or an operation that copies to it. */
  readonly setbacks: ReadonlyMap<string, readonly string[]>;
}

export interface Verdict {
  readonly hasTurn: boolean;
  /** More than its place in the queue stands in its way. */
  readonly isBlocked: boolean;
  readonly obstacles: readonly string[];
  readonly waitsFor: readonly string[];
}

/** A quarter of the nodes. Rounded up that is one node, or at most the 40% beyond which the brake comes on. */
export function defaultBudget(nodes: number): number {
  return Math.max(1, Math.ceil(nodes / 4));
}

/** By node, for each waiting restart: whether it is its turn, and what stands in its way. */
export function* giveTurns(input: TurnInput): Work<Map<string, Verdict>> {
  const { cluster, restarts, overseer, budget } = input;
  const taken = new Map(restarts.filter(mayBeAway).map(({ node }) => [node, labelsOn(cluster, node)]));
  const verdicts = new Map<string, Verdict>();
  for (const restart of inOrder(input)) {
    yield;
    const { node } = restart;
    const labels = labelsOn(cluster, node);
    const sharing = [...taken].flatMap(([other, theirs]) => {
      const shared = [...labels].find((label) => theirs.has(label));
      return shared === undefined ? [] : { other, shared };
    });
    const earlier =
      node === overseer && !restart.turn
        ? restarts.filter((each) => each !== restart && !hasEnded(each) && !isStuck(each, input.now))
        : [];
    const own = ownObstacles(input, restart, new Set(sharing.map(({ other }) => other)));

    let queue: { words: string; nodes: string[] } | undefined;
    if (sharing.length > 0) {
      const words = listed(
        sharing.map(({ other, shared }) => `${other}, which also holds ${shared},`),
        3,
      );
      queue = { words: `The restart of ${words} comes first`, nodes: sharing.map(({ other }) => other) };
    } else if (earlier.length > 0) {
      const nodes = earlier.map((each) => each.node);
      queue = { words: `It is the Overseer, and goes after ${listed(nodes, 3)}`, nodes };
    } else if (taken.size >= budget) {
      const nodes = [...taken.keys()];
      queue = {
        words: `Only ${counted(budget, 'node')} may restart at once (maxRestarts), and ${listed(nodes, 3)} came first`,
        nodes,
      };
    }
    const hasTurn = !queue && own.length === 0;
    if (hasTurn) taken.set(node, labels);
    verdicts.set(node, {
      hasTurn,
      isBlocked: own.length > 0,
      obstacles: [...own, ...(queue ? [queue.words] : [])],
      waitsFor: queue?.nodes ?? [],
    });
  }
  return verdicts;
}

/** Whoever has the turn keeps it. Then fewest leaders first, since a node that has restarted is a safe place for the others'. */
function inOrder({ cluster, restarts }: TurnInput): Restart[] {
  return restarts
    .filter(({ state }) => state === 'waiting')
    .map((restart) => ({ restart, leads: replicasOn(cluster, restart.node).filter(({ leader }) => leader).length }))
    .sort((a, b) => Number(!a.restart.turn) - Number(!b.restart.turn) || a.leads - b.leads)
    .map(({ restart }) => restart);
}

function labelsOn(cluster: Cluster, node: string): Set<string> {
  return new Set(replicasOn(cluster, node).map(shardLabel));
}

/** What the end of other restarts would not clear. `ahead` are the nodes whose restart comes first anyway. */
function ownObstacles(
  { cluster, declared, busy, setbacks }: TurnInput,
  restart: Restart,
  ahead: ReadonlySet<string>,
): string[] {
  const { node, protect, turn } = restart;
  const needs = shardsOn(cluster, node).flatMap((view): string[] => {
    const operation = busy.get(labelOf(view.shard));
    if (operation) return [operation];
    const need = view.shard.replicas.some((each) => ahead.has(each.node)) ? undefined : needOf(view, node, declared);
    if (!need) return [];
    if (need.isOnlyCopy) return protect ? [] : [`${need.words}. Add one, or ask with protect for a temporary one`];
    // The gate's own copies and elections pass through such states, and must not cost the node its turn.
    return turn ? [] : [need.words];
  });
  return [...(setbacks.get(node) ?? []), ...needs];
}
