import { z } from 'zod';
import { list, openEnum, texts } from './fields.ts';

/** Among findings of one severity, the earlier kind is the worse. */
export const RISK_KINDS = [
  'leaderless',
  'replicasDiffer',
  'lowDisk',
  'singleCopy',
  'singleLeaderCandidate',
  'lostNode',
  'shortOfReplicas',
  'oneHost',
  'oneZone',
  'noRoomToRepair',
  'unprotected',
  'readOnly',
  'ruleBroken',
  'ruleMatchesNothing',
  'unsafeSolrVersion',
  'metricsUnread',
  'strayCore',
  'leaderSkew',
] as const;
export type RiskKind = (typeof RISK_KINDS)[number];

export const SEVERITIES = ['critical', 'warning', 'info'] as const;

export const finding = z.object({
  kind: openEnum(RISK_KINDS),
  severity: z.enum(SEVERITIES).describe('All but info need attention'),
  subjects: texts.describe('Shards, as in books/shard1, or collections, nodes or rules'),
  message: z.string(),
  fix: z.string().describe('Shell commands. What no command can do is a comment'),
});
export type Finding = z.infer<typeof finding>;

export const risksResponse = z.object({
  findings: list(finding).describe('Worst first'),
  startingConfiguration: z
    .looseObject({})
    .describe('Commands that suit this cluster, for POST /api/cluster/autoscaling'),
});
export type RiskReport = z.infer<typeof risksResponse>;

export function needsAttention({ severity }: Finding): boolean {
  return severity !== 'info';
}
