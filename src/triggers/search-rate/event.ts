import type { Cluster, Instant, ShardRef } from '../../cluster/cluster.ts';
import { servingType } from '../../cluster/replica-type.ts';
import { listed } from '../../lib/words.ts';
import { shardHint, type ColdNode, type LoadIntent, type RequestedOp } from '../load/intent.ts';
import { rounded } from '../load/parameters.ts';
import type { DueEvent } from '../trigger.ts';
import { coldReplicas, replicasNeeded, type Finding } from './findings.ts';
import type { SearchRateParameters } from './parameters.ts';
import { searchRateProperties } from './properties.ts';
import { meanRate, type SearchLoads, type ShardLoad } from './survey.ts';

const MOST_COLD_NODES_TRIED = 10;

interface Setting {
  readonly config: SearchRateParameters;
  readonly cluster: Cluster;
  readonly survey: SearchLoads;
  /** Whether the averages of a shard or node have caught up with its last change. */
  readonly isSteady: (subject: string) => boolean;
}

/** In the order of Solr 8's `requestedOps`. */
const KINDS = {
  hotNode: { bound: 'aboveNodeRate', operation: 'aboveNodeOp', planned: ['MOVEREPLICA', 'ADDREPLICA'] },
  hotShard: { bound: 'aboveRate', operation: 'aboveOp', planned: ['ADDREPLICA'] },
  coldShard: { bound: 'belowRate', operation: 'belowOp', planned: ['DELETEREPLICA'] },
  coldNode: { bound: 'belowNodeRate', operation: 'belowNodeOp', planned: ['DELETENODE', 'MOVEREPLICA'] },
} as const;

export function inWords({ kind, load }: Finding, config: SearchRateParameters): string {
  const { bound } = KINDS[kind];
  const rate =
    'shard' in load ? `${rounded(meanRate(load))} requests/s per replica` : `${rounded(load.total)} requests/s`;
  return `${load.subject} serves ${rate}, ${kind.startsWith('hot') ? 'above' : 'below'} ${config[bound]}`;
}

export function searchRateEvent(due: readonly { finding: Finding; since: Instant }[], setting: Setting): DueEvent {
  const { config, survey } = setting;
  const all = Object.keys(KINDS).flatMap((kind) =>
    due.map(({ finding }) => finding).filter((each) => each.kind === kind),
  );
  // More replicas of a hot shard cool its nodes too, and may need the cold ones.
  const hasHotShard = all.some(({ kind }) => kind === 'hotShard');
  const isHeldBack = ({ kind }: Finding) =>
    hasHotShard && (kind === 'hotNode' || (kind === 'coldNode' && config.aboveOp === 'ADDREPLICA'));
  const acted = all.filter((finding) => !isHeldBack(finding));
  const isPlanned = ({ kind }: Finding) => KINDS[kind].planned.some((name) => name === config[KINDS[kind].operation]);
  const opsOf = (findings: readonly Finding[]) => findings.flatMap((finding) => requestedOps(finding, config));
  return {
    eventTime: Math.min(...due.map(({ since }) => since)),
    urgency: acted.some(({ kind }) => kind.startsWith('hot')) ? 'load' : 'removal',
    subjects: acted.map(({ load }) => load.subject),
    summary: listed(
      acted.map((finding) => inWords(finding, config)),
      3,
    ),
    properties: {
      ...searchRateProperties(all, survey, config),
      violationType: [...new Set(acted.map(({ kind }) => `${kind}s`))],
      requestedOps: opsOf(acted),
    },
    intent: {
      ...intentFor(acted.filter(isPlanned), setting),
      unsupportedOps: opsOf(acted.filter((finding) => !isPlanned(finding))),
    },
  };
}

function requestedOps(finding: Finding, config: SearchRateParameters): RequestedOp[] {
  const action = config[KINDS[finding.kind].operation] ?? 'NONE';
  switch (finding.kind) {
    case 'hotShard':
      return Array.from({ length: finding.adds }, () => ({ action, hints: shardHint(refOf(finding.load)) }));
    case 'coldShard':
      return finding.spare.map((replica) => ({ action, hints: { ...shardHint(replica), REPLICA: [replica.name] } }));
    default:
      return [{ action, hints: { SRC_NODE: [finding.load.subject] } }];
  }
}

function intentFor(findings: readonly Finding[], setting: Setting): Omit<LoadIntent, 'unsupportedOps'> {
  const { config } = setting;
  const { collections, shard, metric: rateMetric, minReplicas } = config;
  const action = config.aboveNodeOp === 'ADDREPLICA' ? 'ADDREPLICA' : 'MOVEREPLICA';
  return {
    kind: 'load',
    scope: { collections, shard },
    burden: 'rate',
    rateMetric,
    minReplicas,
    room: roomOnNodes(setting),
    relieve: findings
      .filter(({ kind }) => kind === 'hotNode')
      .map((finding) => ({ node: finding.load.subject, action, reason: inWords(finding, config) })),
    grow: findings
      .filter((finding) => finding.kind === 'hotShard')
      .map((finding) => ({
        ...refOf(finding.load),
        toReplicas: finding.load.replicas.length + finding.load.recovering + finding.adds,
        type: config.replicaType ?? servingType(finding.load.shard),
        reason: inWords(finding, config),
      })),
    shrink: findings
      .filter((finding) => finding.kind === 'coldShard')
      .map((finding) => ({
        ...refOf(finding.load),
        toReplicas: finding.load.replicas.length - finding.spare.length,
        candidates: coldReplicas(finding.load, config).map(({ replica }) => replica.name),
        reason: inWords(finding, config),
      })),
    empty: coldNodes(
      findings.filter(({ kind }) => kind === 'coldNode'),
      setting,
    ),
  };
}

/** A node whose rate is unknown, or still catching up with a new replica, may be hotter than it reads. */
function roomOnNodes({ config, cluster, survey, isSteady }: Setting): Map<string, number> {
  const room = new Map<string, number>();
  for (const node of cluster.liveNodes.keys()) {
    const { total, isRead } = survey.nodes.get(node) ?? { total: 0, isRead: true };
    if (config.aboveNodeRate === undefined) room.set(node, Infinity);
    else if (isRead && isSteady(node) && total <= config.aboveNodeRate) room.set(node, config.aboveNodeRate - total);
  }
  return room;
}

function coldNodes(findings: readonly Finding[], { config, survey, isSteady }: Setting): ColdNode[] {
  const coldest = findings.toSorted((a, b) => a.load.total - b.load.total).slice(0, MOST_COLD_NODES_TRIED);
  return coldest.map((finding) => {
    const node = finding.load.subject;
    const held = config.belowNodeOp === 'DELETENODE' ? (survey.nodes.get(node)?.held() ?? []) : [];
    const believed = held.map(({ shard }) => shard).filter(({ isFormed, subject }) => isFormed && isSteady(subject));
    const keep = new Map(believed.map((load) => [load.subject, replicasNeeded(load, survey, config)]));
    return { node, keep, reason: inWords(finding, config) };
  });
}

function refOf({ shard }: ShardLoad): ShardRef {
  return { collection: shard.collection, shard: shard.name };
}
