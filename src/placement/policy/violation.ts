import { REPLICA_TYPES, type Replica } from '../../cluster/cluster.ts';
import { counted, listed } from '../../lib/words.ts';
import type { Bounds } from '../model.ts';
import type { Written } from './invalid-rules.ts';
import type { PolicyRule } from './rule.ts';

/** One bucket whose count, in one scope, fails a rule. */
export interface CountViolation {
  readonly kind: 'count';
  readonly rule: PolicyRule;
  readonly collection?: string;
  readonly shard?: string;
  /** The node's name, or the pool's value or condition. */
  readonly bucket: string;
  /** Undefined for a pool. */
  readonly node: string | undefined;
  readonly count: number;
  readonly bounds: Bounds;
  readonly delta: number;
  /** All of the scope's replicas in the bucket, whatever their type. */
  readonly replicas: readonly Replica[];
}

/** Replicas on a node that lacks the collection their `withCollection` names. */
export interface CoLocationViolation {
  readonly kind: 'co-location';
  readonly node: string;
  /** Every link in the cluster, as Solr 8 prints them: `{primary=secondary}`. */
  readonly links: string;
  readonly delta: number;
  readonly replicas: readonly Replica[];
}

export type Violation = CountViolation | CoLocationViolation;

/** In the shape of Solr 8's diagnostics. */
export function violationJson(violation: Violation): Written {
  const { node, delta, replicas } = violation;
  const violating = replicas.length > 0 && { violatingReplicas: replicas.map(replicaJson) };
  if (violation.kind === 'co-location') {
    const clause = { withCollection: '*', node: '#ANY' };
    return { node, tagKey: node, violation: { node: violation.links, delta }, clause, ...violating };
  }
  const { rule, collection, shard, count } = violation;
  const found = rule.scope === 'cores' ? { node: count.toFixed(1) } : { replica: countsByType(replicas) };
  return {
    ...(collection !== undefined && { collection }),
    ...(shard !== undefined && { shard }),
    ...(node !== undefined && { node }),
    tagKey: tagKeyOf(violation),
    violation: { ...found, delta },
    clause: { ...rule.written, ...(collection !== undefined && { collection }) },
    ...violating,
  };
}

/** A replica as diagnostics shows it: an object whose one key is its name. */
function replicaJson({ name, core, shard, collection, node, type, state, leader, properties }: Replica): Written {
  const record = { ...properties, core, shard, collection, node_name: node, type, state };
  return { [name]: leader ? { ...record, leader: 'true' } : record };
}

function countsByType(replicas: readonly Replica[]): Written {
  const counts = REPLICA_TYPES.map(
    (type) => [type, replicas.filter((replica) => replica.type === type).length] as const,
  );
  return { ...Object.fromEntries(counts.filter(([, count]) => count > 0)), count: replicas.length };
}

function tagKeyOf({ rule: { selector, written }, bucket, node }: CountViolation): unknown {
  const { attribute, bucketPer, conditions } = selector;
  if (node !== undefined) return node;
  if (conditions.length > 1 && bucketPer === 'pool') return { [attribute]: conditions.map(({ value }) => value) };
  const isPlainValue = written.nodeset === undefined && conditions.every(({ operator }) => operator === '=');
  if (!isPlainValue) return { [attribute]: bucket };
  return /^(port|ip_\d)$/.test(attribute) ? Number(bucket) : bucket;
}

/** `books/shard1 has 2 replicas on a:8983_solr, where {...} allows at most 1.` */
export function describeViolation(violation: Violation): string {
  if (violation.kind === 'co-location') {
    const { node, replicas } = violation;
    const primaries = listed([...new Set(replicas.map(({ collection }) => collection))]);
    return `${node} holds ${counted(replicas.length, 'replica')} of ${primaries}, but none of its withCollection.`;
  }
  const { rule, collection, shard, bucket, node, count, bounds } = violation;
  const demand = `${rule.strict ? '' : 'the soft rule '}${JSON.stringify(rule.written)} ${wordBounds(count, bounds)}`;
  if (collection === undefined) return `${bucket} has ${counted(count, 'core')}, where ${demand}.`;
  const scope = shard === undefined ? collection : `${collection}/${shard}`;
  const replicas = counted(count, rule.type ? `${rule.type} replica` : 'replica');
  return `${scope} has ${replicas} on ${node ?? `the nodes with ${rule.selector.attribute} ${bucket}`}, where ${demand}.`;
}

function wordBounds(count: number, { min, max }: Bounds): string {
  if (count > max) return max < 1 ? 'allows none' : `allows at most ${max}`;
  return count < min ? `asks for at least ${min}` : 'asks for any other number';
}
