import { shardLabel, type Cluster, type Replica } from '../../cluster/cluster.ts';
import { replicasOn } from '../../cluster/occupancy.ts';
import { NONE } from '../ledger/ids.ts';
import type { DiskFloor } from '../model.ts';
import { Draft, type PlanRequest } from '../planners/draft.ts';
import type { Work } from '../work.ts';
import { totalIndexBytes } from './settled.ts';

export interface SplitDue {
  readonly leader: Replica;
  /** The free disk that the leader's node must have. */
  readonly neededBytes: number;
}

/** What is to stay free on each node. */
export interface Reserves {
  readonly byNode: ReadonlyMap<string, { readonly bytes: number; readonly split?: SplitDue }>;
  /** Nodes that would lack the headroom even without a replica. They reserve nothing, so that they still take work. */
  readonly crowded: readonly string[];
  /** Splits that would not fit even if the leader had its node to itself. */
  readonly tooLarge: readonly SplitDue[];
}

export function reservesOf(
  cluster: Cluster,
  nodes: readonly string[],
  headroom: number,
  splits: readonly SplitDue[],
): Reserves {
  const byNode = new Map<string, { bytes: number; split?: SplitDue }>();
  const emptyBytes = new Map<string, number>();
  const crowded: string[] = [];
  for (const node of nodes) {
    const read = cluster.readings.get(node);
    if (read?.freeDiskBytes === undefined) continue;
    const room = read.freeDiskBytes + totalIndexBytes(read);
    const bytes = headroom * (read.totalDiskBytes ?? 0);
    emptyBytes.set(node, room);
    if (room < bytes) crowded.push(node);
    byNode.set(node, { bytes: room < bytes ? 0 : bytes });
  }
  const tooLarge: SplitDue[] = [];
  for (const split of splits) {
    const { node, core } = split.leader;
    const ownBytes = cluster.readings.get(node)?.cores.get(core)?.indexBytes ?? 0;
    if (split.neededBytes + ownBytes > (emptyBytes.get(node) ?? Infinity)) tooLarge.push(split);
    else if (split.neededBytes > (byNode.get(node)?.bytes ?? Infinity))
      byNode.set(node, { bytes: split.neededBytes, split });
  }
  return { byNode, crowded, tooLarge };
}

/** The planner knows one floor for all nodes, so what a node reserves beyond it is taken off its free disk. */
export function withReserves(cluster: Cluster, { byNode }: Reserves): { cluster: Cluster; floor: DiskFloor } {
  const floorBytes = byNode.size === 0 ? 0 : Math.min(...[...byNode.values()].map(({ bytes }) => bytes));
  const readings = new Map(cluster.readings);
  for (const [node, { bytes }] of byNode) {
    const read = readings.get(node);
    if (read?.freeDiskBytes !== undefined)
      readings.set(node, { ...read, freeDiskBytes: read.freeDiskBytes - (bytes - floorBytes) });
  }
  const floor: DiskFloor = { kind: 'disk', strict: true, floorBytes, copies: 1, written: 'the disk headroom' };
  return { cluster: { ...cluster, readings }, floor };
}

/** Moves replicas off the nodes that are below the floor, and reports those that stay below it. */
export function* relieve(request: PlanRequest, reserves: Reserves, floorBytes: number) {
  const { cluster } = request;
  const shortfalls: Shortfall[] = [];
  const lackOf = (node: string) => floorBytes - (cluster.readings.get(node)?.freeDiskBytes ?? Infinity);
  const full = [...reserves.byNode].filter(([node]) => lackOf(node) > 0);
  if (full.length === 0) return { changes: [], shortfalls };

  const draft = yield* Draft.open(request);
  for (const [node, { split }] of full) {
    const movable = replicasOn(cluster, node).filter(({ core }) => core !== split?.leader.core);
    if (yield* shed(draft, movable, lackOf(node))) continue;
    const message = split
      ? `${shardLabel(split.leader)} waits for free disk on ${node} to be split.`
      : `${node} has less free disk than the headroom, and no node has room for enough of its replicas.`;
    shortfalls.push({ cause: split ? 'split' : 'disk', subject: node, message });
  }
  return { changes: draft.placement.changes, shortfalls };
}

/** Takes the smallest replica that frees enough, else the largest, so that little room is used elsewhere. */
function* shed(draft: Draft, replicas: readonly Replica[], lackingBytes: number): Work<boolean> {
  const { inventory, ledger } = draft;
  const left = replicas
    .map((replica) => ({ name: replica.name, shard: inventory.shardId(replica) }))
    .filter(({ shard }) => inventory.whyNoCopy(shard) === undefined)
    .map((each) => ({ ...each, bytes: inventory.bytesOf(each.shard) }))
    .filter(({ bytes }) => bytes > 0)
    .sort((a, b) => a.bytes - b.bytes);
  while (lackingBytes > 0) {
    const enough = left.findIndex(({ bytes }) => bytes >= lackingBytes);
    const [next] = left.splice(enough, 1);
    if (!next) return false;
    draft.pace.spend(left.length);
    if (draft.pace.isPauseDue()) yield;
    const id = inventory.replicaId(next.shard, 'name', next.name);
    const target = draft.bestTarget(next.shard, ledger.typeOf(id), ledger.nodeOf(id));
    if (target === NONE) continue;
    draft.move(id, target, 'to free disk');
    lackingBytes -= next.bytes;
  }
  return true;
}

/** Something that the planner cannot put right with the nodes it was given. */
export interface Shortfall {
  readonly cause: 'lost' | 'leaving' | 'missing' | 'rule' | 'disk' | 'split' | 'wanted' | 'spare' | 'cpu';
  /** A shard, a node or a zone. */
  readonly subject: string;
  readonly message: string;
}
