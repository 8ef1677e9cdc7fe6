import { REPLICA_TYPES, type ReplicaType } from '../../cluster/cluster.ts';

/** The id of what is not there. As a node it also stands for every dead one, whose replicas no rule sees. */
export const NONE = -1;

/** The item behind an id that the inventory gave out. */
export function byId<Item>(items: readonly Item[], id: number): Item {
  const item = items[id];
  if (item === undefined) throw new RangeError(`Nothing has the id ${id}`);
  return item;
}

export function typeId(type: ReplicaType): number {
  return REPLICA_TYPES.indexOf(type);
}

export function typeName(type: number): ReplicaType {
  return byId(REPLICA_TYPES, type);
}

/** A longer list that begins with these values. */
export function filled<List extends Int32Array | Float64Array>(list: List, values: List): List {
  list.set(values);
  return list;
}
