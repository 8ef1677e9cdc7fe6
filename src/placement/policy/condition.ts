import { isSeriesAttribute, nodeAttribute, type AttributeValue } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { refuse, unsignedNumber, type Warn } from './invalid-rules.ts';

/** A test on one attribute of a node. */
export interface Condition {
  readonly operator: '=' | '!' | '<' | '>';
  readonly value: string | number;
  /** The value is a percentage of the node's total disk. */
  readonly ofTotalDisk?: boolean;
}

export interface Attribute {
  /** In the spelling that `nodeAttribute` knows. */
  readonly name: string;
  /** `name`: text without order. `free`: text that `<` and `>` read as a number. `gauge`: a value that keeps changing. */
  readonly kind: 'name' | 'free' | 'integer' | 'gauge';
  /** It takes an array and `#EACH`. */
  readonly groups: boolean;
  readonly range?: readonly [number, number];
  readonly words?: readonly string[];
}

const NAMED: readonly Attribute[] = [
  { name: 'node', kind: 'name', groups: true },
  { name: 'host', kind: 'name', groups: true },
  { name: 'port', kind: 'integer', groups: true, range: [1, 65_535] },
  ...[1, 2, 3, 4].map((octet): Attribute => ({ name: `ip_${octet}`, kind: 'integer', groups: true, range: [0, 255] })),
  { name: 'nodeRole', kind: 'name', groups: false, words: ['overseer'] },
  { name: 'diskType', kind: 'name', groups: true, words: ['ssd', 'rotational'] },
  { name: 'freedisk', kind: 'gauge', groups: false },
  { name: 'heapUsage', kind: 'gauge', groups: false },
  { name: 'sysLoadAvg', kind: 'gauge', groups: false, range: [0, 100] },
];

/** `otherKeys` are the valid keys that are no attributes, for advice on a misspelt one. */
export function parseAttribute(key: string, otherKeys: readonly string[], warn: Warn): Attribute {
  const named = NAMED.find(({ name }) => name === key);
  if (named) return named;
  if (/^sysprop\../s.test(key)) return { name: key, kind: 'free', groups: true };
  if (isSeriesAttribute(key)) return { name: key, kind: 'free', groups: false };
  const metric = /^metrics?[:.](.*)$/s.exec(key)?.[1];
  if (metric !== undefined) {
    const segments = metric.split(/(?<!\\):/);
    if (segments.length < 2 || segments.length > 3 || segments.includes(''))
      refuse(`'${key}' must have the form metrics:REGISTRY:NAME or metrics:REGISTRY:NAME:FIELD.`);
    if (!key.startsWith('metrics:')) warn(`'${key}' is read as 'metrics:${metric}'.`);
    return { name: `metrics:${metric}`, kind: 'free', groups: false };
  }
  const names = NAMED.map(({ name }) => name);
  const prefixed = key.includes('.') ? [`sysprop${key.slice(key.indexOf('.'))}`] : [];
  const advice =
    (key === 'sysprop.' ? '' : didYouMean(key, [...otherKeys, ...names, ...prefixed])) ||
    ` The attributes are ${names.join(', ')}, sysprop.NAME and metrics:KEY.`;
  return refuse(`'${key}' is not a key or an attribute that a rule can use.${advice}`);
}

export function parseCondition(attribute: Attribute, given: unknown, warn: Warn): Condition {
  const { name, kind, words } = attribute;
  const invalid = (why: string) => refuse(`'${name}' cannot be ${JSON.stringify(given)}. ${why}`);
  if (typeof given !== 'string' && typeof given !== 'number' && typeof given !== 'boolean')
    return invalid('It takes text or a number.');
  const text = String(given).trim();
  const operator = (['!', '<', '>'] as const).find((sign) => text.startsWith(sign)) ?? '=';
  const value = operator === '=' ? text : text.slice(1).trim();
  if (value === '') invalid('The value is empty.');
  if (value.startsWith('#')) invalid('A # word must stand alone, outside an array or a nodeset.');
  const isOrdered = operator === '<' || operator === '>';
  if (isOrdered && kind === 'name') invalid(`It has no order, so '${operator}' means nothing.`);
  if (isOrdered && kind !== 'integer') warn(`'${operator}' excludes the value itself, which Solr 8 included.`);

  if (kind === 'integer' || kind === 'gauge') {
    if (kind === 'gauge' && !isOrdered) warn(`'${name}' is compared with one exact value. Did you mean '<' or '>'?`);
    return { operator, ...parseQuantity(attribute, value, invalid, warn) };
  }
  if (words && !words.includes(value)) invalid(`It takes ${words.join(' or ')}.${didYouMean(value, words)}`);
  if (isOrdered) {
    return {
      operator,
      value: Number.isFinite(Number(value)) ? Number(value) : invalid(`'${operator}' takes a number.`),
    };
  }
  if (typeof given !== 'string' && name.startsWith('sysprop.'))
    warn(`${text} is compared as text. In Solr 8 it matched no node unless it was in quotes.`);
  if (name === 'node' && !/:\d+_/.test(value)) warn(`'${value}' is not a full node name, such as db1:8983_solr.`);
  return { operator, value };
}

function parseQuantity(
  { name, kind, range: [least, most] = [0, Infinity] }: Attribute,
  text: string,
  invalid: (why: string) => never,
  warn: Warn,
): Omit<Condition, 'operator'> {
  if (text.endsWith('%')) {
    if (name !== 'freedisk') invalid(`Among the attributes, only 'freedisk' takes a % sign.`);
    const value = unsignedNumber(text.slice(0, -1)) ?? Infinity;
    return value <= 100 ? { value, ofTotalDisk: true } : invalid('A percentage lies from 0 to 100.');
  }
  const value = unsignedNumber(text);
  if (value === undefined || value < least || value > most || (kind === 'integer' && !Number.isInteger(value))) {
    const upTo = most === Infinity ? 'up' : `to ${most}`;
    return invalid(`It takes a ${kind === 'integer' ? 'whole ' : ''}number from ${least} ${upTo}.`);
  }
  if (kind === 'integer' || name === 'freedisk' || value === 0 || value > 1) return { value };
  const percent = Number((value * 100).toPrecision(12));
  warn(`${text} is read as a fraction, that is ${percent}%. Solr 8 read it as ${text}%.`);
  return { value: percent };
}

/** A node that lacks the attribute meets `!v` and nothing else. */
export function meets(cluster: Cluster, node: string, attribute: string, condition: Condition): boolean {
  return holdsFor(nodeAttribute(cluster, node, attribute), limitOn(cluster, node, condition), condition);
}

export function limitOn(cluster: Cluster, node: string, { value, ofTotalDisk }: Condition): AttributeValue {
  return ofTotalDisk ? (Number(nodeAttribute(cluster, node, 'totaldisk')) * Number(value)) / 100 : value;
}

export function holdsFor(found: AttributeValue | undefined, wanted: AttributeValue, { operator }: Condition): boolean {
  if (found === undefined) return operator === '!';
  if (operator === '=' || operator === '!') return (String(found) === String(wanted)) === (operator === '=');
  if (found === '') return false;
  return operator === '<' ? Number(found) < Number(wanted) : Number(found) > Number(wanted);
}
