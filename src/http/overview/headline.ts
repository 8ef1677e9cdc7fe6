import { counted, listed } from '../../lib/words.ts';
import type { Headline } from '../../responses/overview.ts';
import { mayBeAway } from '../../responses/restarts.ts';
import { needsAttention, type Finding } from '../../responses/risks.ts';
import type { Problem, Status } from '../../responses/status.ts';

const MOST_FINDINGS = 3;
const are = (count: number, noun: string) => `${counted(count, noun)} ${count === 1 ? 'is' : 'are'}`;

/** One line: all is well, or the worst of what is not, and what the daemon is doing. */
export function headlineOf(
  status: Status,
  violations: number,
  silentNodes: number,
  risks: readonly Finding[] | undefined,
): Headline {
  const { cluster, brake, paused, maintenance } = status;
  if (!status.ready || !cluster) return { level: 'alert', text: `Not ready. ${status.reason ?? ''}`.trim() };
  const count = (kind: Problem['kind']) => status.problems.filter((problem) => problem.kind === kind).length;
  const lost = cluster.lostNodes.filter((node) => !maintenance.some((order) => order.node === node));
  const failedRestarts = (status.restarts ?? []).filter(({ state }) => state === 'failed').map(({ node }) => node);
  const { leaderlessShards, underReplicatedShards } = cluster;

  // The line already counts the shards that are short of replicas.
  const short = new Set(risks?.flatMap(({ kind, subjects }) => (kind === 'shortOfReplicas' ? subjects : [])));
  const pressing = risks?.filter(
    (risk) => needsAttention(risk) && !risk.subjects.every((each) => short.has(each)),
  ).length;

  const alerts = [
    status.leaderInstance === null && 'No instance leads',
    brake.engaged && `The brake is on: ${brake.lostNodes} of ${brake.holders} nodes are lost`,
    leaderlessShards > 0 && `${are(leaderlessShards, 'shard')} without a leader`,
    count('tickFailing') > 0 && "This instance's checks keep failing",
    count('replicasDiffer') > 0 && `The replicas of ${counted(count('replicasDiffer'), 'shard')} differ`,
    count('operationHeld') > 0 && `${are(count('operationHeld'), 'operation')} on hold`,
    count('unreadableRecord') > 0 && `${are(count('unreadableRecord'), 'stored record')} unreadable`,
  ].filter((text) => text !== false);
  const warnings = [
    paused !== null && 'Everything is paused',
    lost.length > 0 &&
      !brake.engaged &&
      (lost.length === 1 ? `${listed(lost)} is lost` : `${are(lost.length, 'node')} lost`),
    underReplicatedShards > 0 && `${are(underReplicatedShards, 'shard')} short of replicas`,
    silentNodes > 0 &&
      `${are(silentNodes, 'live node')} not reporting metrics; if that lasts, check the way from here to Solr`,
    count('awaitingApproval') > 0 && `${are(count('awaitingApproval'), 'plan')} waiting for approval`,
    count('requestWaiting') > 0 && `${are(count('requestWaiting'), 'request')} waiting for Solr`,
    failedRestarts.length > 0 && `The restart of ${listed(failedRestarts, 2)} has failed`,
    count('nodeProvider') > 0 && 'The node provider needs attention',
    count('workUndone') > 0 && 'Some work cannot be done',
    violations > 0 && `The rules are broken in ${counted(violations, 'place')}`,
    count('configuration') > 0 && 'The configuration has a problem',
    count('unprotected') > 0 && 'Some collections would not be repaired',
    pressing === undefined && "The cluster's risks are not known yet",
    pressing !== undefined &&
      pressing > 0 &&
      `${counted(pressing, 'risk')} ${pressing === 1 ? 'needs' : 'need'} attention`,
  ].filter((text) => text !== false);

  const work = workOf(status);
  const findings = [...alerts, ...warnings].slice(0, MOST_FINDINGS);
  if (findings.length > 0)
    return { level: alerts.length > 0 ? 'alert' : 'warning', text: sentences([...findings, ...work]) };
  const size = `${counted(cluster.liveNodes, 'node')}, ${counted(cluster.replicas, 'replica')}`;
  return { level: work.length > 0 ? 'busy' : 'ok', text: sentences([`All is well: ${size}`, ...work]) };
}

function workOf({ operations, queuedOperations, restarts = [], nodeProvider }: Status): string[] {
  const starting = nodeProvider?.starting.filter(({ isOverdue }) => !isOverdue).length ?? 0;
  const going = nodeProvider?.order?.state === 'draining' ? nodeProvider.order.nodes : [];
  const running = operations.filter(({ held }) => !held).length;
  const away = restarts.filter(mayBeAway).map(({ node }) => node);
  const waiting = restarts.filter(({ state }) => state === 'waiting').length;
  return [
    starting > 0 && `Starting ${counted(starting, 'node')}`,
    going.length > 0 && `Emptying ${listed(going, 2)}, to be stopped`,
    away.length > 0 && `Restarting ${listed(away, 2)}`,
    waiting > 0 && `${are(waiting, 'node')} waiting to restart`,
    running > 0 && `Working on ${counted(running + queuedOperations, 'operation')}`,
  ].filter((text) => text !== false);
}

function sentences(parts: readonly string[]): string {
  return parts.map((part) => `${part}.`).join(' ');
}
