import { isUnread } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { loseNodes } from '../../cluster/what-if.ts';
import { zoneAttributes } from '../../cluster/zones.ts';
import { counted, listed } from '../../lib/words.ts';
import { attributesNeeded } from '../compile.ts';
import { Draft, type ReplicaOfShard } from '../planners/draft.ts';
import { brokenScopes } from '../planners/mender.ts';
import { planRequest, type PlanningInput } from '../planning-input.ts';
import type { PlacementRules } from '../rules.ts';
import type { Work } from '../work.ts';
import { CpuBudget, type CpuDemand } from './cpu.ts';
import { reservesOf, type Shortfall, type SplitDue } from './disks.ts';
import type { Removable } from './estimate.ts';
import { grow } from './grow.ts';
import { byZone, kindsOf, type ByZone, type Zone } from './kinds.ts';
import { reasonsNotToShrink } from './reasons-not-to-shrink.ts';
import { settled } from './settled.ts';
import { shrink, TOO_LITTLE_CPU, type Shrinkage } from './shrink.ts';
import { hasCopies, type Spare } from './spare.ts';
import { beyond, tryNodes, zoneIn, type Ground } from './trial.ts';
import { wordGrowth, wordIncurable, wordShrinkage } from './wording.ts';

/** A count below the standing one must leave this much more of each disk free, so that it does not swing back. */
const HYSTERESIS = 0.05;

export interface SizingOptions {
  /** The fraction of each disk that is to stay free. */
  readonly diskHeadroom: number;
  readonly splits?: readonly SplitDue[];
  /** The last readings of nodes that are lost, or away for maintenance. */
  readonly away?: Cluster['readings'];
  /** The count that was last given out. Default: the nodes that are there. */
  readonly standingNodes?: number | undefined;
  /** Default: none. Without a second zone, `zone` means one node. */
  readonly spare?: Spare | undefined;
  /** Without it, load is not counted. */
  readonly cpu?: CpuDemand | undefined;
  /** Replicas that triggers want to add, and have found no node for. */
  readonly wanted?: readonly ReplicaOfShard[];
  /** The caller's own `reasonsToKeep`. */
  readonly doubts?: readonly string[];
  /** Where nodes can be stopped only in a fixed order: those of `nodes` that can, the first to go first. */
  readonly stopOrder?: ((nodes: readonly string[]) => readonly string[] | undefined) | undefined;
}

/** One moment's answer. It counts data nodes only. */
export interface Sizing {
  readonly present: ByZone;
  readonly needed: ByZone;
  readonly zoneAttribute: string | null;
  readonly reason: string;
  /** What calls for the last node. Null if nothing does but that some nodes always stay. */
  readonly limitedBy: Shortfall['cause'] | null;
  /** As it was counted. */
  readonly spare: Spare;
  readonly add: readonly { readonly count: number; readonly zone: Zone; readonly like: string }[];
  readonly removable: readonly Removable[];
  /** What no number of nodes puts right. */
  readonly incurable: readonly string[];
  /** Why `needed` may be too low. While there is one, no node is named as removable. */
  readonly reasonsToKeep: readonly string[];
  readonly violations: ViolationCounts;
}

/** How many nodes the strict rules, the disk headroom, the unplaced work and the load call for, with the spare lost. */
export function* rightSize(planningInput: PlanningInput, options: SizingOptions): Work<Sizing> {
  const { diskHeadroom, splits = [], wanted = [], doubts = [], standingNodes } = options;
  const away: Cluster['readings'] = options.away ?? new Map();
  const violations = yield* countViolations(planningInput);
  const whole = yield* settled(planningInput, away);
  const inRules = attributesNeeded(whole, planningInput.rules);
  const [zoneAttribute = null] = zoneAttributes(whole, { inRules });
  const zoneOf = (node: string) => zoneIn(whole, zoneAttribute, node);
  yield;

  const dataNodes = [...whole.liveNodes.values()].filter(({ holdsData }) => holdsData);
  const present = dataNodes.map(({ name }) => name);
  const draining = dataNodes.filter((node) => node.draining).map(({ name }) => name);
  const staying = dataNodes.filter((node) => !node.draining).map(({ name }) => name);
  const unread = new Set(present.filter((node) => [...inRules].some((name) => isUnread(whole, node, name))));
  // A node that has just joined takes nothing until it is read. It is taken for one of those that were asked for.
  const joining = staying.filter((node) => unread.has(node) && !replicaCounts(whole).has(node));
  const serving = staying.filter((node) => !joining.includes(node));
  const standing = standingNodes ?? staying.length;
  const headroomAt = (nodes: number) => diskHeadroom + (nodes + joining.length < standing ? HYSTERESIS : 0);
  const cluster = loseNodes(whole, joining);
  const zones = new Set(serving.flatMap((node) => zoneOf(node) ?? []));
  const spare = options.spare === 'zone' && zones.size < 2 ? 1 : (options.spare ?? 0);
  const { rules } = planningInput;
  const ground: Ground = { cluster, rules, draining, unread, splits, wanted, spare, zoneAttribute, headroomAt };
  const budget = options.cpu && new CpuBudget(options.cpu, { spare, zoneOf, standing, hasCopies: hasCopies(whole) });

  const { shortfalls } = yield* tryNodes(ground, [], []);
  const lost = [...away.keys()].filter((node) => !whole.liveNodes.has(node));
  const models = [...present.filter((node) => !unread.has(node)), ...lost];
  const kinds = kindsOf(whole, models, inRules, zoneOf);
  const { added: forRoom, shortfalls: left } = yield* grow(ground, kinds, shortfalls);
  const forLoad = budget?.lacking([...serving, ...forRoom.map(({ like }) => like)], kinds) ?? [];
  const added = [...forRoom, ...forLoad];
  const cured = [...beyond(shortfalls, left), ...(forLoad.length > 0 ? [TOO_LITTLE_CPU] : [])];
  const reserves = reservesOf(whole, serving, diskHeadroom, splits);
  // Rules that keep a replica in each zone forbid rebuilding a lost zone elsewhere, and are meant to.
  const incurable = wordIncurable(
    left.filter(({ cause }) => cause !== 'spare' || spare !== 'zone'),
    reserves,
  );

  const reasonsToKeep = [...(yield* reasonsNotToShrink(planningInput, whole, present, unread)), ...doubts];
  if (reserves.crowded.length > 0) reasonsToKeep.push('a disk cannot keep the headroom');
  const zoned = (node: string) => ({ node, zone: zoneOf(node) });
  const overseers = dataNodes.filter((node) => node.designatedOverseer).map(({ name }) => name);
  const kept = new Set([
    ...overseers,
    ...nodesNamedBy(planningInput.rules),
    ...(planningInput.cluster.inMaintenance ?? []),
  ]);
  const carries = (nodes: readonly string[]) => budget?.carries(nodes) ?? true;
  const limits = { kept, carries, order: options.stopOrder?.(serving) };
  // Also in doubt, so that a count which has fallen can rise again.
  const shrinkage = added.length === 0 ? yield* shrink(ground, serving.map(zoned), limits, shortfalls) : undefined;
  const removable = shrinkage?.removable ?? [];
  const going = new Set(removable.map(({ node }) => node));
  const remaining = [...serving.filter((node) => !going.has(node)), ...joining.slice(added.length)];

  const reason = [
    added.length > 0 ? wordGrowth(added.length, cured) : wordEnough(shrinkage, reasonsToKeep),
    ...(added.length > 0 && joining.length > 0 ? [`That counts ${listed(joining)}, not read yet, as new.`] : []),
    ...(draining.length > 0 ? [`The count leaves out ${counted(draining.length, 'draining node')}.`] : []),
    ...incurable.slice(0, 1).map((first) => `No number of nodes cures this: ${first}`),
  ];
  return {
    present: byZone(present.map(zoneOf)),
    needed: byZone([...remaining.map(zoneOf), ...added.map(({ zone }) => zone)]),
    zoneAttribute,
    reason: reason.join(' '),
    limitedBy: (shrinkage ? shrinkage.obstacle : cured.at(-1))?.cause ?? null,
    spare,
    add: [...new Set(added)].map((kind) => ({
      count: added.filter((each) => each === kind).length,
      zone: kind.zone,
      like: kind.like,
    })),
    removable: reasonsToKeep.length === 0 ? removable : [],
    incurable,
    reasonsToKeep,
    violations,
  };
}

/** A rule says nothing of a node that has gone, so a plan would not miss it. */
function nodesNamedBy({ clusterPolicy, policies }: PlacementRules): string[] {
  const values = [...clusterPolicy, ...[...policies.values()].flat()].flatMap(({ written }) => written.node);
  return values.filter((value) => typeof value === 'string');
}

function wordEnough(shrinkage: Shrinkage | undefined, reasonsToKeep: readonly string[]): string {
  return shrinkage && reasonsToKeep.length === 0 ? wordShrinkage(shrinkage) : 'No further node is called for.';
}

export interface ViolationCounts {
  readonly strict: number;
  readonly soft: number;
}

/** Where rules of any dialect are broken now: one for each rule, scope, and node or zone. */
function* countViolations(planningInput: PlanningInput): Work<ViolationCounts> {
  const draft = yield* Draft.open(planRequest({ ...planningInput, inFlight: [] }));
  const counts = { strict: 0, soft: 0 };
  for (const { check, shard } of yield* brokenScopes(draft, Array(draft.inventory.shardCount).keys())) {
    if (check.verdict.code !== 'zone')
      counts[check.constraint.strict ? 'strict' : 'soft'] += check.brokenBuckets(shard).length;
    yield;
  }
  for (const check of draft.judge.diskCounts())
    counts[check.constraint.strict ? 'strict' : 'soft'] += check.breaches().length;
  return counts;
}
