import { shardLabel, type Replica, type ReplicaType, type ShardRef } from './cluster.ts';

interface Change extends ShardRef {
  readonly type: ReplicaType;
  /** Why the change is made, in an operator's words. */
  readonly reason: string;
  /** Shared by changes that keep the strict rules only together, as when two full nodes trade replicas. */
  readonly swap?: string;
}

export interface AddReplica extends Change {
  readonly action: 'ADDREPLICA';
  readonly targetNode: string;
}

export interface MoveReplica extends Change {
  readonly action: 'MOVEREPLICA';
  readonly replica: string;
  readonly sourceNode: string;
  readonly targetNode: string;
}

export interface DeleteReplica extends Change {
  readonly action: 'DELETEREPLICA';
  readonly replica: string;
  readonly sourceNode: string;
}

/** One step from a layout to another: what planners emit and operations carry out. */
export type ReplicaChange = AddReplica | MoveReplica | DeleteReplica;

/**
 * A change that is waiting or under way. The cluster may show any part of it already: the new replica
 * (recognised by `core`) may or may not be recorded, and the source may or may not be gone.
 */
export type ChangeInFlight = ReplicaChange & { readonly core?: string };

/** Has another replica lead the shard. It copies nothing. */
export interface LeaderChange extends ShardRef {
  readonly action: 'MOVELEADER';
  readonly reason: string;
  /** The name of the replica that is to lead, which is on `toNode`. */
  readonly successor: string;
  readonly fromNode: string;
  readonly toNode: string;
}

/** Work that a plan had to leave undone. */
export interface Unplaced extends ShardRef {
  readonly type: ReplicaType;
  /** What, why, and what would help. May span lines. */
  readonly message: string;
}

/** A test for the replicas that `changes` move away or delete. */
export function leavingBy(changes: readonly ReplicaChange[]): (replica: Replica) => boolean {
  let leaving: ReadonlySet<string> | undefined;
  const find = () =>
    new Set(changes.flatMap((each) => (each.action === 'ADDREPLICA' ? [] : `${each.collection}/${each.replica}`)));
  return (replica) => (leaving ??= find()).has(`${replica.collection}/${replica.name}`);
}

export function describeChange(change: ReplicaChange): string {
  const replica = `${shardLabel(change)} (${change.type})`;
  switch (change.action) {
    case 'ADDREPLICA':
      return `add a replica of ${replica} on ${change.targetNode}`;
    case 'MOVEREPLICA':
      return `move ${replica} from ${change.sourceNode} to ${change.targetNode}`;
    case 'DELETEREPLICA':
      return `delete the replica of ${replica} on ${change.sourceNode}`;
  }
}

export function deletionOf({ collection, shard, type, name, node }: Replica, reason: string): DeleteReplica {
  return { action: 'DELETEREPLICA', collection, shard, type, replica: name, sourceNode: node, reason };
}
