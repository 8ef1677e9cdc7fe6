import type { AutoscalingConfig } from '../../autoscaling/config.ts';
import { shardLabel, type Cluster, type Instant, type ShardRef } from '../../cluster/cluster.ts';
import { whyNoCopy } from '../../cluster/health.ts';
import { ailingShards } from '../../cluster/shard-health.ts';
import { counted, listed, shellQuoted } from '../../lib/words.ts';
import { describeOperation } from '../../operations/kinds.ts';
import { placementWarnings } from '../../placement/compile.ts';
import type { OperationActivity } from '../../responses/activity.ts';
import type { Problem } from '../../responses/status.ts';
import { describeBrake, type Brake } from '../control/brake.ts';
import type { Control } from '../control/control.ts';
import { unprotectedCollections } from '../scheduling/coverage.ts';
import { PROVIDER_TRIGGER_NAME } from '../scheduling/order-triggers.ts';
import type { Activity } from './activity.ts';

const MOST_SHARDS_LISTED = 50;

export function leaderlessProblems(cluster: Cluster, url: string): Problem[] {
  return ailingShards(cluster)
    .leaderless.slice(0, MOST_SHARDS_LISTED)
    .flatMap((shard) => {
      const collection = cluster.collections.get(shard.collection);
      const label = shardLabel({ collection: shard.collection, shard: shard.name });
      return collection
        ? {
            kind: 'leaderless',
            message: `${label} is left alone: ${whyNoCopy(cluster, collection, shard)}.`,
            fix: rescueCommand(label, url),
          }
        : [];
    });
}

export function rescueCommand(shard: string, url: string): string {
  return `solr-autoscaler rescue ${shellQuoted(shard)} --url ${shellQuoted(url)}`;
}

export function controlProblems(paused: Control['paused'], brake: Brake | undefined, url: string): Problem[] {
  const problems: Problem[] = [];
  if (brake?.engaged) {
    const message = `Triggers change nothing: ${describeBrake(brake)}. Bring the nodes back, or release the brake if they are gone for good.`;
    problems.push({ kind: 'brake', message, fix: `curl -X POST ${url}/api/brake/release` });
  }
  if (paused) {
    const message = `${paused.by} has paused everything${paused.reason ? `: ${JSON.stringify(paused.reason)}` : ''}.`;
    problems.push({ kind: 'paused', message, fix: `curl -X POST ${url}/api/resume` });
  }
  return problems;
}

export function approvalProblems({ plans }: Activity, url: string): Problem[] {
  return plans
    .filter(({ state }) => state === 'awaitingApproval')
    .map(({ id, trigger, summary, operationCount }) => ({
      kind: 'awaitingApproval',
      message:
        trigger === PROVIDER_TRIGGER_NAME
          ? `${summary}, which awaits approval.`
          : `Trigger ${trigger} has a plan of ${counted(operationCount, 'operation')} that awaits approval.`,
      fix: `curl -X POST '${url}/api/plans/approve?id=${id}'`,
    }));
}

export function activityProblems(activity: Activity, url: string): Problem[] {
  const { operations, requests = [], triggers, unreadableRecords } = activity;
  return [
    ...requests
      .filter(({ held }) => held)
      .map(({ id, summary, note }): Problem => ({
        kind: 'requestWaiting',
        message: `Request ${id}, ${summary}: ${note}.`,
      })),
    ...operations.filter(({ held }) => held).map((held) => holdProblem(held, url)),
    ...triggers.flatMap(({ name, current }) =>
      (current?.reasons ?? []).map((reason): Problem => ({
        kind: 'workUndone',
        message: `Trigger ${name}: ${reason}`,
      })),
    ),
    ...unreadableRecords.map((message): Problem => ({ kind: 'unreadableRecord', message })),
  ];
}

function holdProblem({ operation, note, difference }: OperationActivity, url: string): Problem {
  const message = `Cannot ${describeOperation(operation)}: ${note}.`;
  if (!difference) return { kind: 'operationHeld', message };
  const choices = difference.map(({ name }) => name).join(' or ');
  return {
    kind: 'replicasDiffer',
    message: `${message} Say which is right, with ${choices} in place of REPLICA. What only the other holds is then lost.`,
    fix: trustCommand(operation, url),
  };
}

export function trustCommand({ collection, shard }: ShardRef, url: string): string {
  return `curl -X POST '${url}/api/replicas/trust?${new URLSearchParams({ collection, shard }).toString()}&replica=REPLICA'`;
}

/** `url` is where this instance's API is, for the command that fixes the problem. */
export function configurationProblems(
  config: AutoscalingConfig,
  cluster: Cluster | undefined,
  now: Instant,
  url: string,
): Problem[] {
  const warnings = cluster ? placementWarnings(cluster, config.placement) : [];
  const problems = [...config.problems, ...warnings].map((message): Problem => ({ kind: 'configuration', message }));
  const unprotected = cluster ? unprotectedCollections(config, cluster, now) : [];
  if (unprotected.length === 0) return problems;
  const message = `No trigger would rebuild the replicas of ${listed(unprotected)} if a node were lost.`;
  return [...problems, { kind: 'unprotected', message, fix: repairTriggerCommand(config, url) }];
}

export function repairTriggerCommand({ triggers }: AutoscalingConfig, url: string): string {
  // set-trigger replaces a trigger of the same name, so the suggested name must be free.
  let name = 'repair_lost_nodes';
  for (let n = 2; triggers.some((trigger) => trigger.name === name); n++) name = `repair_lost_nodes_${n}`;
  const command = JSON.stringify({ 'set-trigger': { name, event: 'nodeLost', waitFor: '120s' } });
  return `curl ${url}/api/cluster/autoscaling -d '${command}'`;
}
