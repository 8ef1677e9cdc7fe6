import type { AutoscalingConfig } from '../autoscaling/config.ts';
import { namesOf } from '../cluster/aliases.ts';
import { collectionSetting, shardLabel, type Cluster, type Instant, type ShardRef } from '../cluster/cluster.ts';
import { namedZoneAttribute } from '../cluster/zones.ts';
import { unprotectedCollections } from '../engine/scheduling/coverage.ts';
import { repairTriggerCommand } from '../engine/status/problems.ts';
import { groupBy } from '../lib/group-by.ts';
import { splitNames } from '../lib/lenient-values.ts';
import { listed } from '../lib/words.ts';
import type { Difference } from '../operations/observation.ts';
import { describeDifference } from '../operations/replica/evidence.ts';
import { attributesNeeded } from '../placement/compile.ts';
import { Draft } from '../placement/planners/draft.ts';
import { planRequest } from '../placement/planning-input.ts';
import { describeViolation, findViolations } from '../placement/policy/violations.ts';
import type { PlacementRules } from '../placement/rules.ts';
import type { Work } from '../placement/work.ts';
import { RISK_KINDS, SEVERITIES, type Finding, type RiskReport } from '../responses/risks.ts';
import { metricsUnread, nodeRisks, noRoomToRepair } from './nodes.ts';
import { byHand, solrCommand, type Risk } from './risk.ts';
import { shardRisks } from './shards.ts';
import { findSlips } from './slips.ts';
import { startingConfiguration } from './starting-configuration.ts';

export interface RiskInput {
  readonly cluster: Cluster;
  readonly rules: PlacementRules;
  /** Undefined for a saved file, which says nothing of triggers, or of whether the nodes answer. */
  readonly config: AutoscalingConfig | undefined;
  readonly now: Instant;
  /** Where the daemon's API is, or would be. */
  readonly url: string;
  /** Set when a daemon asks, so that a fix may be one of its commands. */
  readonly hasDaemon?: true;
  /** What only Solr's cores can tell. */
  readonly observed: readonly Risk[];
}

/** The cluster's risks, worst first, without those that the operator has accepted. */
export function* findRisks(input: RiskInput): Work<RiskReport> {
  const { cluster, rules, config } = input;
  const draft = yield* Draft.open(planRequest({ cluster, rules, inFlight: [] }));
  const zoneAttribute = namedZoneAttribute(cluster, attributesNeeded(cluster, rules));
  const risks = [
    ...input.observed,
    ...(yield* noRoomToRepair(draft)),
    ...(yield* shardRisks(draft, zoneAttribute, input.url)),
    ...nodeRisks(cluster, input.hasDaemon ?? false),
  ];
  yield;
  risks.push(...ruleRisks(input), ...(config ? [metricsUnread(cluster), unprotected(input, config)] : []));

  const findings: Finding[] = [];
  for (const risk of risks) {
    const { kind, severity } = risk;
    const subjects = risk.subjects.filter((subject) => !isAccepted(input, kind, subject));
    if (subjects.length > 0) findings.push({ kind, severity, subjects, ...risk.word(subjects) });
    yield;
  }
  findings.sort(
    (a, b) =>
      SEVERITIES.indexOf(a.severity) - SEVERITIES.indexOf(b.severity) ||
      RISK_KINDS.indexOf(a.kind) - RISK_KINDS.indexOf(b.kind),
  );
  return { findings, startingConfiguration: startingConfiguration(cluster, rules, zoneAttribute) };
}

/** By the collection's property `acceptedRisks`, or by the configuration's, as `KIND` or `KIND:SUBJECT`. */
function isAccepted({ cluster, config }: RiskInput, kind: string, subject: string): boolean {
  const [name = ''] = subject.split('/');
  const collection = cluster.collections.get(name);
  const own = collection && collectionSetting(collection, 'acceptedRisks');
  if (typeof own === 'string' && splitNames(own).includes(kind)) return true;
  const names = [subject, ...(collection ? namesOf(collection) : [name])];
  return [kind, ...names.map((each) => `${kind}:${each}`)].some((entry) =>
    config?.properties.acceptedRisks?.includes(entry),
  );
}

function ruleRisks({ cluster, rules, config }: RiskInput): Risk[] {
  const broken = findViolations(cluster, rules).filter((each) => each.kind !== 'count' || each.rule.strict);
  const byRule = groupBy(broken, (each) =>
    each.kind === 'count' ? JSON.stringify(each.rule.written) : 'withCollection',
  );
  return [
    ...[...byRule].map(([rule, [first, ...others]]): Risk => {
      const message = `${describeViolation(first)}${others.length > 0 ? ` It is broken in ${others.length} more places.` : ''}`;
      const fix = `${byHand('This shows the moves that mend it:')}\nsolr-autoscaler snapshot | solr-autoscaler plan -`;
      return { kind: 'ruleBroken', severity: 'warning', subjects: [rule], word: () => ({ message, fix }) };
    }),
    ...findSlips(cluster, { placement: rules, triggers: config?.triggers ?? [] }).map(({ subject, message }): Risk => {
      const fix = byHand('Set it again with the right name, or remove it.');
      return { kind: 'ruleMatchesNothing', severity: 'warning', subjects: [subject], word: () => ({ message, fix }) };
    }),
  ];
}

function unprotected({ cluster, now, url }: RiskInput, config: AutoscalingConfig): Risk {
  return {
    kind: 'unprotected',
    severity: 'warning',
    subjects: unprotectedCollections(config, cluster, now),
    word: (names) => ({
      message: `No trigger would rebuild the replicas of ${listed(names)} if a node were lost.`,
      fix: repairTriggerCommand(config, url),
    }),
  };
}

/** Without a `fix`, it gives the recovery that makes the follower like its leader. */
export function differenceRisk(cluster: Cluster, shard: ShardRef, difference: Difference, fix?: string): Risk {
  const [, follower] = difference;
  const replicas = cluster.collections.get(shard.collection)?.shards.flatMap((each) => each.replicas);
  const core = replicas?.find(({ name }) => name === follower.name)?.core ?? '';
  const recover = [
    byHand(`Only if the leader is right, since this erases what only ${follower.name} holds:`),
    solrCommand(cluster, { action: 'REQUESTRECOVERY', core }, 'cores', follower.node),
  ];
  const message = `${shardLabel(shard)}: ${describeDifference(difference)}.`;
  return {
    kind: 'replicasDiffer',
    severity: 'critical',
    subjects: [shardLabel(shard)],
    word: () => ({ message, fix: fix ?? recover.join('\n') }),
  };
}
