import { applyChanges } from '../../cluster/after-changes.ts';
import { nodeAttribute } from '../../cluster/attributes.ts';
import type { ReplicaChange, Unplaced } from '../../cluster/change.ts';
import { shardLabel, type Cluster, type Shard } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import { addNodes, loseNodes } from '../../cluster/what-if.ts';
import { compileModel } from '../compile.ts';
import type { DiskFloor } from '../model.ts';
import type { PlanRequest, ReplicaOfShard } from '../planners/draft.ts';
import { evacuate } from '../planners/evacuate.ts';
import { fixViolations } from '../planners/fix-violations.ts';
import { place } from '../planners/place.ts';
import { addMissing, rebuildLost } from '../planners/repair.ts';
import { targetNodes } from '../policy/targets.ts';
import type { PlacementRules } from '../rules.ts';
import type { Work } from '../work.ts';
import { relieve, reservesOf, withReserves, type Shortfall, type SplitDue } from './disks.ts';
import type { Zone } from './kinds.ts';
import { wordSpare, worstLosses, type Spare } from './spare.ts';

/** What all the trials of one answer share. */
export interface Ground {
  /** Settled. */
  readonly cluster: Cluster;
  readonly rules: PlacementRules;
  readonly draining: readonly string[];
  /** Nodes whose attributes are unknown, so that no rule can be judged on their shards. */
  readonly unread: ReadonlySet<string>;
  readonly splits: readonly SplitDue[];
  /** Replicas that triggers want to add, and have found no node for. */
  readonly wanted: readonly ReplicaOfShard[];
  readonly spare: Spare;
  readonly zoneAttribute: string | null;
  /** The headroom that a cluster of this many nodes must keep. */
  readonly headroomAt: (nodes: number) => number;
}

export interface Trial {
  readonly shortfalls: readonly Shortfall[];
  /** For each added node, whether the plan gives it a replica. */
  readonly used: readonly boolean[];
}

/** Mending a rule can make room for a replica that had none, so the stages get a second turn. */
const ROUNDS = 2;

/** Plans under the strict rules, with an empty node like each of `add` and without the nodes in `remove`. */
export function* tryNodes(ground: Ground, add: readonly string[], remove: readonly string[]): Work<Trial> {
  const grown = addNodes(ground.cluster, add);
  const closedNodes = new Set([...ground.draining, ...remove]);
  const open = targetNodes(grown, closedNodes);
  const reserves = reservesOf(grown, open, ground.headroomAt(open.length), ground.splits);
  yield;
  const { cluster: start, floor } = withReserves(grown, reserves);
  const model = strictModel(grown, ground.rules, closedNodes, floor);
  yield;

  let cluster = start;
  let shortfalls: Shortfall[] = [];
  const targets = new Set<string>();
  const isLed = (shard: Shard) => usableLeader(cluster, shard) !== undefined;
  const isJudged = (shard: Shard) => isLed(shard) && !shard.replicas.some(({ node }) => ground.unread.has(node));
  const request = (includesShard = isLed): PlanRequest => ({ cluster, inFlight: [], model, includesShard });
  function* apply(changes: readonly ReplicaChange[], found: readonly Shortfall[]): Work<number> {
    for (const change of changes) if (change.action !== 'DELETEREPLICA') targets.add(change.targetNode);
    shortfalls = shortfalls.concat(found);
    yield;
    cluster = yield* applyChanges(cluster, changes);
    return changes.length;
  }
  function* stage(cause: Shortfall['cause'], plan: Work<{ changes: ReplicaChange[]; unplaced: Unplaced[] }>) {
    const { changes, unplaced } = yield* plan;
    const found = unplaced.map((each) => ({ cause, subject: shardLabel(each), message: each.message }));
    return yield* apply(changes, found);
  }

  for (let round = 0; round < ROUNDS; round++) {
    shortfalls = [];
    yield* stage('lost', rebuildLost(request()));
    if (closedNodes.size > 0) yield* stage('leaving', evacuate(request(), [...closedNodes]));
    yield* stage('missing', addMissing(request()));
    const homeless = shortfalls.length;
    const mended = yield* stage('rule', fixViolations(request(isJudged)));
    const relief = yield* relieve(request(), reserves, floor.floorBytes);
    const relieved = yield* apply(relief.changes, relief.shortfalls);
    if (homeless === 0 || mended + relieved === 0) break;
  }
  const wanted = ground.wanted.map((replica) => ({ ...replica, reason: 'a trigger wants it' }));
  if (wanted.length > 0) yield* stage('wanted', place(request(), wanted));

  const troubled = new Set(shortfalls.map(({ subject }) => subject));
  for (const loss of worstLosses(cluster, open, ground.spare, (node) => zoneIn(grown, ground.zoneAttribute, node))) {
    const after = loseNodes(cluster, loss.nodes);
    const includesShard = (shard: Shard) =>
      usableLeader(after, shard) !== undefined &&
      !troubled.has(shardLabel({ collection: shard.collection, shard: shard.name }));
    yield;
    const repair = { cluster: after, inFlight: [], model: strictModel(after, ground.rules, closedNodes, floor) };
    const { changes, unplaced } = yield* evacuate({ ...repair, includesShard }, loss.nodes);
    for (const change of changes) if (change.action !== 'DELETEREPLICA') targets.add(change.targetNode);
    const where = ground.spare === 'zone' || loss.zone === null ? '' : ` in zone ${loss.zone}`;
    const lost = ground.spare === 'zone' ? `zone ${loss.zone}` : `${wordSpare(ground.spare)}${where}`;
    for (const { message } of unplaced.slice(0, 1))
      shortfalls.push({ cause: 'spare', subject: lost, message: `After the loss of ${lost}, ${message}` });
  }
  const added = [...grown.liveNodes.keys()].slice(ground.cluster.liveNodes.size);
  return { shortfalls, used: added.map((node) => targets.has(node)) };
}

function strictModel(cluster: Cluster, rules: PlacementRules, closedNodes: ReadonlySet<string>, floor: DiskFloor) {
  const { constraints, ...rankings } = compileModel(cluster, rules, { closedNodes });
  return { ...rankings, constraints: [...constraints.filter(({ strict }) => strict), floor] };
}

export function zoneIn(cluster: Cluster, zoneAttribute: string | null, node: string): Zone {
  return (zoneAttribute && nodeAttribute(cluster, node, zoneAttribute)?.toString()) ?? null;
}

/** Those of `shortfalls` that `others` does not have as well. */
export function beyond(shortfalls: readonly Shortfall[], others: readonly Shortfall[]): Shortfall[] {
  const keyOf = ({ cause, subject }: Shortfall) => `${cause} ${subject}`;
  const known = new Map<string, number>();
  for (const other of others) known.set(keyOf(other), (known.get(keyOf(other)) ?? 0) + 1);
  return shortfalls.filter((each) => {
    const left = known.get(keyOf(each)) ?? 0;
    known.set(keyOf(each), left - 1);
    return left <= 0;
  });
}
