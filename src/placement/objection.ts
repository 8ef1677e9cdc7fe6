import { describeChange, type ReplicaChange } from '../cluster/change.ts';
import { REPLICA_TYPES, shardLabel, type ReplicaType, type ShardRef } from '../cluster/cluster.ts';
import { counted, listed } from '../lib/words.ts';

/** What each reason says of one node and of several, and what would help. */
const REASONS = {
  'not-live': { one: 'is not live', many: 'are not live', remedy: 'bring the node back' },
  'no-data': { one: 'holds no data (data:off)', many: 'hold no data (data:off)', remedy: 'add a node' },
  leaving: { one: 'is being emptied', many: 'are being emptied', remedy: 'add a node' },
  resting: { one: 'is under maintenance', many: 'are under maintenance', remedy: 'end the maintenance' },
  'holds-shard': { one: 'already holds this shard', many: 'already hold this shard', remedy: 'add a node' },
  count: { one: 'would break a rule', many: 'would break a rule', remedy: 'add a node' },
  filter: { one: 'is ruled out', many: 'are ruled out', remedy: 'add a node' },
  unread: { one: 'has not been read yet', many: 'have not been read yet', remedy: 'see that its metrics answer' },
  disk: { one: 'has too little free disk', many: 'have too little free disk', remedy: 'free some disk' },
  zone: {
    one: 'is in a zone that has its share of this shard',
    many: 'are in a zone that has its share of this shard',
    remedy: 'add a node',
  },
  unlike: {
    one: "is unlike the collection's other nodes",
    many: "are unlike the collection's other nodes",
    remedy: 'add a node',
  },
  'older-solr': {
    one: "runs an older Solr than the shard's leader, and could not read its index",
    many: "run an older Solr than the shard's leader, and could not read its index",
    remedy: 'finish the upgrade',
  },
  'co-location': {
    one: 'would part collections that belong together',
    many: 'would part collections that belong together',
    remedy: 'add a replica of the collection that the other depends on',
  },
} as const;

export type ReasonCode = keyof typeof REASONS;

/** Why a node cannot take or give up a replica. Every refusal is worded from one of these. */
export interface Objection {
  readonly code: ReasonCode;
  /** `never`: only another rule or another kind of node helps. `not now`: it depends on what lies where. */
  readonly outlook: 'never' | 'not now';
  /** The rule as written; a built-in reason has none. */
  readonly rule?: string | undefined;
}

export const NOT_LIVE: Objection = { code: 'not-live', outlook: 'not now' };
export const NO_DATA: Objection = { code: 'no-data', outlook: 'never' };
export const HOLDS_SHARD: Objection = { code: 'holds-shard', outlook: 'not now' };
export const IN_MAINTENANCE: Objection = { code: 'resting', outlook: 'not now' };
export const LEAVING: Objection = { code: 'leaving', outlook: 'not now' };

/** `books/shard2: no node can take a PULL replica.`, a line for each verdict, and what would help. */
export function wordNoTarget(
  wanted: ShardRef & { readonly type: ReplicaType },
  nodesByVerdict: ReadonlyMap<Objection, readonly string[]>,
): string {
  const headline = `${shardLabel(wanted)}: no node can take ${aReplica(wanted.type)}.`;
  const rows = [...nodesByVerdict]
    .sort(([, some], [, others]) => others.length - some.length)
    .map(([{ code, rule }, nodes]) => ({
      finding: `${counted(nodes.length, 'node')} ${REASONS[code][nodes.length === 1 ? 'one' : 'many']}`,
      detail: rule ?? listed(nodes, 3),
    }));
  const width = Math.max(0, ...rows.map(({ finding }) => finding.length));
  const lines = rows.map(({ finding, detail }) => `  ${finding.padEnd(width)}   ${detail}`);
  return [headline, ...lines, wordRemedies([...nodesByVerdict.keys()])].join('\n');
}

/** The replica that a message of `wordNoTarget` is about. Other instances know a trigger's refusals only as text. */
export function replicaWithoutTarget(message: string): (ShardRef & { readonly type: ReplicaType }) | undefined {
  const [, collection, shard, named] = /^([^\s/]+)\/(\S+): no node can take an? (\w+) replica\./m.exec(message) ?? [];
  const type = REPLICA_TYPES.find((each) => each === named);
  return collection && shard && type ? { collection, shard, type } : undefined;
}

/** One line on why a change that names its nodes may not be made. */
export function wordRefusal(change: ReplicaChange, verdict: Objection): string {
  const { code, outlook } = verdict;
  const isAboutTarget = change.action !== 'DELETEREPLICA' && code !== 'count' && code !== 'co-location';
  const finding = wordFinding(isAboutTarget ? change.targetNode : 'that', verdict);
  return `Cannot ${describeChange(change)}${outlook === 'not now' ? ' now' : ''}: ${finding}.`;
}

export function wordFinding(subject: string, { code, rule }: Objection): string {
  return `${subject} ${REASONS[code].one}${rule ? `: ${rule}` : ''}`;
}

export function ruleInWords({ code, rule }: Objection): string {
  if (code === 'zone') return 'the spread of each shard over the zones';
  return rule ?? (code === 'holds-shard' ? 'the limit of one replica of a shard per node' : 'a placement rule');
}

/** For a shard that may take no copy at all, wherever it would go. */
export function wordNoCopy(wanted: ShardRef & { readonly type: ReplicaType }, why: string): string {
  return `${shardLabel(wanted)}: cannot take ${aReplica(wanted.type)}, because ${why}.`;
}

function aReplica(type: ReplicaType): string {
  return `${type === 'NRT' ? 'an' : 'a'} ${type} replica`;
}

function wordRemedies(verdicts: readonly Objection[]): string {
  const remedies = new Set<string>(['add a node', ...verdicts.map(({ code }) => REASONS[code].remedy)]);
  if (verdicts.some(({ rule }) => rule !== undefined)) remedies.add('relax the rule');
  const sentence = [...remedies].join(', or ');
  return `${sentence.charAt(0).toUpperCase()}${sentence.slice(1)}.`;
}
