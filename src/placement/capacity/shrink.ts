import { replicaCounts } from '../../cluster/occupancy.ts';
import type { Work } from '../work.ts';
import type { Shortfall } from './disks.ts';
import { estimateRemovable, type Removable } from './estimate.ts';
import { mostThatPasses } from './halving.ts';
import type { Zone } from './kinds.ts';
import { totalIndexBytes } from './settled.ts';
import { beyond, tryNodes, type Ground } from './trial.ts';

/** After this many nodes of a zone could not go, the zone's dearer nodes are not tried. */
const MOST_REFUSALS_PER_ZONE = 3;
const MOST_REFUSALS = 12;
/** With fewer candidates, trials are cheap enough to count up from one. */
const ESTIMATED_FROM = 32;

export interface Shrinkage {
  readonly removable: readonly Removable[];
  /** What taking one more away would leave undone. */
  readonly obstacle: Shortfall | undefined;
}

export interface ShrinkLimits {
  /** These stay. */
  readonly kept: ReadonlySet<string>;
  /** Whether the nodes that remain have the CPU. */
  readonly carries: (remaining: readonly string[]) => boolean;
  /** Where nodes can go only in this order, and no others. */
  readonly order: readonly string[] | undefined;
}

export const TOO_LITTLE_CPU: Shortfall = { cause: 'cpu', subject: '', message: 'Too little CPU would be left.' };

/** The cheapest of `nodes` that can go together and leave nothing undone but `present`. Each zone keeps a node. */
export function* shrink(
  ground: Ground,
  nodes: readonly { readonly node: string; readonly zone: Zone }[],
  { kept, carries, order }: ShrinkLimits,
  present: readonly Shortfall[],
): Work<Shrinkage> {
  const { cluster } = ground;
  const priced = nodes
    .map(({ node, zone }): Removable => {
      const replicas = replicaCounts(cluster).get(node) ?? 0;
      return { node, zone, replicas, bytes: totalIndexBytes(cluster.readings.get(node)) };
    })
    .sort((a, b) => a.bytes - b.bytes || a.replicas - b.replicas || (a.node < b.node ? 1 : -1));
  const turnOf = ({ node }: Removable) => (order?.includes(node) ? order.indexOf(node) : (order?.length ?? 0));
  if (order) priced.sort((a, b) => turnOf(a) - turnOf(b));
  const zonesKept = new Set(nodes.filter(({ node }) => kept.has(node)).map(({ zone }) => zone));
  const dearest = new Map(priced.map((each) => [each.zone, each]));
  const mayGo = (each: Removable) =>
    !kept.has(each.node) && (zonesKept.has(each.zone) || dearest.get(each.zone) !== each);
  const firstToStay = priced.findIndex((each) => !mayGo(each) || !order?.includes(each.node));
  let candidates = order ? priced.slice(0, Math.max(0, firstToStay)) : priced.filter(mayGo);

  const removable: Removable[] = [];
  const refused: Zone[] = [];
  let obstacle: Shortfall | undefined;
  function* canGo(count: number): Work<boolean> {
    const going = [...removable, ...candidates.slice(0, count)].map(({ node }) => node);
    const gone = new Set(going);
    const [first] = carries(nodes.map(({ node }) => node).filter((node) => !gone.has(node)))
      ? beyond((yield* tryNodes(ground, [], going)).shortfalls, present)
      : [TOO_LITTLE_CPU];
    obstacle = first ?? obstacle;
    return first === undefined;
  }
  while (candidates.length > 0 && refused.length < MOST_REFUSALS) {
    const isFirstOfMany = refused.length === 0 && candidates.length >= ESTIMATED_FROM;
    const guess = isFirstOfMany ? estimateRemovable(ground, priced, candidates) : 0;
    const count = yield* mostThatPasses(candidates.length, canGo, guess);
    removable.push(...candidates.slice(0, count));
    const stays = candidates[count];
    if (!stays || order) break;
    refused.push(stays.zone);
    const isZoneDone = refused.filter((zone) => zone === stays.zone).length >= MOST_REFUSALS_PER_ZONE;
    candidates = candidates.slice(count + 1).filter(({ zone }) => !isZoneDone || zone !== stays.zone);
  }
  return { removable, obstacle };
}
