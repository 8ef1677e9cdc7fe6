import { createShard } from './creation/create-shard.ts';
import { create } from './creation/create.ts';
import { modifyCollection } from './creation/modify-collection.ts';
import { restore } from './creation/restore.ts';
import type { Job } from './job.ts';
import { addReplica } from './replicas/add-replica.ts';
import { deleteReplica } from './replicas/delete-replica.ts';
import { moveReplica } from './replicas/move-replica.ts';
import { deleteNode, replaceNode, utilizeNode } from './replicas/node-jobs.ts';
import { splitShard } from './replicas/split-shard.ts';
import { rescue } from './rescue/job.ts';

const ALL: readonly Job[] = [
  ...[create, createShard, restore, modifyCollection],
  ...[addReplica, deleteReplica, moveReplica, splitShard],
  ...[deleteNode, replaceNode, utilizeNode],
];

/** The actions that we carry out ourselves. */
export const JOBS: ReadonlyMap<string, Job> = new Map(ALL.map((job) => [job.action, job]));

/** All that the leader runs from the queue. */
export const QUEUED_JOBS: ReadonlyMap<string, Job> = new Map([...JOBS, [rescue.action, rescue]]);
