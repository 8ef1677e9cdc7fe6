// The package's public types: what an extension is written against, and what the API answers.
export type { Cluster, Collection, LiveNode, Replica, ReplicaType, Shard } from './cluster/cluster.ts';
export type { Status } from './responses/status.ts';
export type * from './extensions/types.ts';
export type { Notification, Stage } from './listeners/listener.ts';
export type { Operation, OperationResult } from './operations/operation.ts';
export type { Candidate } from './placement/model.ts';
export type { TaggedNode } from './placement/plugins/custom.ts';
export type { TriggerEvent } from './triggers/trigger.ts';
