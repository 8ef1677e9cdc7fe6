import { counted, spoken } from '../../lib/words.ts';
import { describeOperation } from '../../operations/kinds.ts';
import type { OperationActivity } from '../../responses/activity.ts';
import type { Overview } from '../../responses/overview.ts';
import type { ProviderStatus } from '../../responses/provider.ts';
import type { TriggerStatus } from '../../responses/status.ts';
import { describeFinding } from '../check/report.ts';
import { section, table } from '../output.ts';
import { describeRestart } from './restart/report.ts';

export function statusReport({ headline, status, violations, risks, now }: Overview): string[] {
  const { instance, leaderInstance, leader, dryRun, problems, operations, drains, maintenance, triggers } = status;
  const { capacity } = status;
  const role = leader ? 'leads' : `follows ${leaderInstance ?? 'nobody'}`;
  const hidden = violations.count - violations.texts.length;
  return [
    headline.text,
    `${instance} ${role}${dryRun ? ', as a dry run' : ''}.`,
    ...section(
      'Problems',
      problems.map(({ message, fix }) => (fix ? `${message}\n  ${fix}` : message)),
    ),
    ...section('Risks', [
      ...(risks?.findings ?? []).map(describeFinding),
      ...(risks && risks.count > risks.findings.length
        ? [`And ${risks.count - risks.findings.length} more: see solr-autoscaler check.`]
        : []),
    ]),
    ...section('Operations', operations.map(operationLine)),
    // A daemon of the first release gives none.
    ...section(
      'Requests',
      (status.requests ?? []).map(({ summary, note }) => `${summary}: ${note}`),
    ),
    ...section('Nodes', [
      ...(capacity ? [`${capacity.presentNodes} present, ${capacity.desiredNodes} desired. ${capacity.reason}`] : []),
      ...drains.map(({ node, replicas }) => `${node} is being drained, and holds ${counted(replicas, 'replica')}`),
      ...(status.restarts ?? []).filter(({ state }) => state !== 'done').map((each) => describeRestart(each, now)),
      ...maintenance
        .filter(({ isRestart }) => !isRestart)
        .map(({ node, until }) => `${node} is under maintenance for another ${spoken(until - now)}`),
    ]),
    ...section('Node provider', status.nodeProvider ? providerLines(status.nodeProvider) : []),
    ...section('Violations', [...violations.texts, ...(hidden > 0 ? [`And ${hidden} more.`] : [])]),
    ...section(
      'Triggers',
      table([['Name', 'Event', 'State'], ...triggers.map((each) => [each.name, each.event, stateOf(each, now)])]),
    ),
  ];
}

function providerLines({ nodes, minNodes, maxNodes, starting, stopping, obstacle }: ProviderStatus): string[] {
  return [
    `It has ${nodes === undefined ? 'an unknown number of nodes' : counted(nodes, 'node')}, and may have ${minNodes} to ${maxNodes}`,
    ...(starting.length > 0 ? [`It is starting ${counted(starting.length, 'node')}`] : []),
    ...stopping.map(({ node }) => `It is stopping ${node}`),
    ...(obstacle === undefined ? [] : [`It waits: ${obstacle}`]),
  ];
}

function operationLine({ operation, note, copy }: OperationActivity): string {
  const progress = copy ? ` (${Math.floor((100 * copy.doneBytes) / copy.totalBytes)}%)` : '';
  return `${describeOperation(operation)}\n  ${note}${progress}`;
}

function stateOf({ enabled, current, countdowns: [next], event }: TriggerStatus, now: number): string {
  if (!enabled) return 'suspended';
  if (current?.stage === 'awaitingApproval') return 'awaiting approval';
  if (current) return current.heldBy ? `waiting: ${current.heldBy}` : current.stage;
  if (!next) return 'watching';
  return event === 'scheduled'
    ? `runs in ${spoken(next.dueAt - now)}`
    : `fires in ${spoken(next.dueAt - now)}: ${next.summary}`;
}
