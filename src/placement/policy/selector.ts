import { didYouMean } from '../../lib/did-you-mean.ts';
import { isJsonArray, isJsonObject } from '../../lib/json.ts';
import { parseAttribute, parseCondition, type Attribute, type Condition } from './condition.ts';
import type { Count } from './count.ts';
import { refuse, type Warn } from './invalid-rules.ts';

/** Which nodes form the buckets that a rule counts in. */
export interface Selector {
  readonly attribute: string;
  /**
   * `node`: a bucket for each node that meets any condition, or for every node if there is no condition.
   * `pool`: one bucket of all such nodes. `condition`: a pool for each condition. `value`: a pool for each value seen.
   */
  readonly bucketPer: 'node' | 'pool' | 'condition' | 'value';
  readonly conditions: readonly Condition[];
}

const EQUAL_NEEDS = '#EQUAL needs several buckets: node "#ANY", an attribute with "#EACH", or an array.';

/** A selector written as a key of the rule itself. */
export function parseSelector(attribute: Attribute, given: unknown, count: Count, warn: Warn): Selector {
  const { name } = attribute;
  const isWildcard = typeof given === 'string' && given.trim().startsWith('#');
  if (!isWildcard && !isJsonArray(given)) {
    if (count.form === 'equal') refuse(EQUAL_NEEDS);
    const isShare = count.form === 'all' || count.form === 'percent';
    const isPerNode = name === 'node' || (attribute.kind === 'gauge' && !isShare);
    const conditions = [parseCondition(attribute, given, warn)];
    return { attribute: name, bucketPer: isPerNode ? 'node' : 'pool', conditions };
  }
  if (isWildcard) checkWildcard(attribute, given.trim());
  if (count.form === 'all') refuse('#ALL needs one bucket, so it cannot go with a # word or an array. Use a nodeset.');
  const conditions = isJsonArray(given) ? parseArray(attribute, given, warn) : [];
  if (name === 'node') return { attribute: name, bucketPer: 'node', conditions };
  if (!isWildcard) warn('each element of the array is counted alone. Solr 8 counted them together, as a nodeset does.');
  return { attribute: name, bucketPer: isWildcard ? 'value' : 'condition', conditions };
}

function checkWildcard({ name, groups }: Attribute, word: string): void {
  if (!groups) refuse(`'${name}' takes no # word, such as ${word}.`);
  const words = name === 'node' ? ['#ANY', '#EACH'] : ['#EACH'];
  if (words.includes(word)) return;
  refuse(`'${name}' cannot be ${word}.${didYouMean(word, words) || ` Did you mean '${words[0]}'?`}`);
}

function parseArray(attribute: Attribute, elements: readonly unknown[], warn: Warn): Condition[] {
  const { name, groups } = attribute;
  if (!groups) refuse(`'${name}' takes no array.`);
  if (elements.length < 2) refuse(`An array for '${name}' needs at least 2 elements.`);
  const conditions = elements.map((element) => parseCondition(attribute, element, warn));
  if (conditions.some(({ operator }) => operator !== '=')) refuse(`An array's elements take no '!', '<' or '>'.`);
  return distinct(conditions, warn);
}

function distinct(conditions: readonly Condition[], warn: Warn): Condition[] {
  const byText = new Map(conditions.map((condition) => [JSON.stringify(condition), condition]));
  if (byText.size < conditions.length) warn('a repeated element counts once.');
  return [...byText.values()];
}

export function parseNodeset(given: unknown, onEachNode: boolean, count: Count, warn: Warn): Selector {
  if (isJsonArray(given) && given.length < 2) refuse(`A list for 'nodeset' needs at least 2 elements.`);
  if (isJsonArray(given) && given.some(isJsonObject)) {
    if (count.form !== 'equal') refuse(`A list of objects in 'nodeset' goes only with #EQUAL.`);
    if (onEachNode) refuse(`A list of objects in 'nodeset' takes no 'put'.`);
    return parseNodesetList(given, warn);
  }
  if (count.form === 'equal') refuse(`With #EQUAL, 'nodeset' must be a list of objects, one for each bucket.`);
  const { attribute, value } = soleEntry(isJsonArray(given) ? { node: given } : given, warn);
  const conditions = isJsonArray(value) ? parseArray(attribute, value, warn) : [parseCondition(attribute, value, warn)];
  return { attribute: attribute.name, bucketPer: onEachNode ? 'node' : 'pool', conditions };
}

function parseNodesetList(elements: readonly unknown[], warn: Warn): Selector {
  if (!elements.every(isJsonObject)) refuse(`A list for 'nodeset' holds node names or objects, not both.`);
  const { attribute } = soleEntry(elements[0], warn);
  const conditions = elements.map((element) => {
    const entry = soleEntry(element, warn);
    if (entry.attribute.name !== attribute.name) refuse(`The objects in 'nodeset' must all have the same key.`);
    return parseCondition(attribute, entry.value, warn);
  });
  warn(`each object in 'nodeset' is counted alone. Solr 8 counted all nodes with '${attribute.name}' together.`);
  return { attribute: attribute.name, bucketPer: 'condition', conditions: distinct(conditions, warn) };
}

function soleEntry(given: unknown, warn: Warn): { attribute: Attribute; value: unknown } {
  const [entry, another] = isJsonObject(given) ? Object.entries(given) : [];
  if (!entry || another) refuse(`'nodeset' takes a list, or an object with one key, such as {"sysprop.zone": "east"}.`);
  return { attribute: parseAttribute(entry[0], [], warn), value: entry[1] };
}
