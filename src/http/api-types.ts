// The shapes of the responses that the dashboard and the `status` command read.
export type { RecordedOperation } from '../history/entry.ts';
export type { OperationActivity, PlanActivity } from '../engine/status/activity.ts';
export type { Status, TriggerStatus } from '../engine/status/status.ts';
export type { Operation } from '../operations/operation.ts';
export type { NodeExplanation } from '../placement/planner.ts';
export type { Headline } from './overview/headline.ts';
export type { Health, NodeMap, NodeTile, ReplicaChip } from './overview/layout.ts';
export type { Overview, Violations } from './overview/overview.ts';
export type { WhatIfReport } from './overview/what-if.ts';
