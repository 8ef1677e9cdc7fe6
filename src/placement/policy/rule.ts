import { REPLICA_TYPES, type ReplicaType } from '../../cluster/cluster.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { listed } from '../../lib/words.ts';
import { parseAttribute } from './condition.ts';
import { followsTotal, parseCount, type Count } from './count.ts';
import { refuse, type Warn, type Written } from './invalid-rules.ts';
import { parseNodeset, parseSelector, type Selector } from './selector.ts';

/** One name, or with `negated` every other. */
export interface NameTest {
  readonly name: string;
  readonly negated: boolean;
}

/** In every scope, the number of replicas in every bucket of the selector must meet the count. */
export interface PolicyRule {
  readonly written: Written;
  readonly scope: 'shard' | 'collection' | 'cores';
  readonly collection?: NameTest | undefined;
  readonly shard?: NameTest | undefined;
  readonly type?: ReplicaType | undefined;
  readonly count: Count;
  readonly selector: Selector;
  readonly strict: boolean;
}

const KEYS = ['replica', 'cores', 'collection', 'shard', 'type', 'strict', 'put', 'nodeset'];
const PUT_WORDS = ['on-each-node', 'on-each'];

/** `names` are all those of one shard or collection. */
export function admits(test: NameTest | undefined, ...names: string[]): boolean {
  return test === undefined || names.includes(test.name) !== test.negated;
}

export function parseRule(written: Written, warn: Warn): PolicyRule {
  const selectorKeys = Object.keys(written).filter((key) => key === 'nodeset' || !KEYS.includes(key));
  for (const key of selectorKeys) if (key !== 'nodeset') parseAttribute(key, KEYS, warn);
  const strict = parseStrict(written.strict, warn);
  if (written.cores !== undefined) return parseCoresRule(written, strict, warn);
  if (written.replica === undefined) refuse(`It needs a count: 'replica' or 'cores'.`);
  if (selectorKeys.length > 1)
    refuse(`It may have one selector, and has ${listed(selectorKeys)}. Write a rule for each.`);

  const count = parseCount('replica', written.replica, warn);
  const selector = selectorOf(written, selectorKeys[0], count, warn);
  const collection = parseName('collection', written.collection);
  if (collection?.negated) warn(`it binds every collection but '${collection.name}'. Solr 8 counted that one instead.`);
  const shard = parseName('shard', written.shard);
  if (shard?.negated && followsTotal(count)) warn("each shard's own total is shared out. Solr 8 took it to be 0.");
  const scope = shard || written.shard === '#EACH' ? 'shard' : 'collection';
  if (written.shard === undefined && written.replica === '<2' && written.node === '#ANY')
    warn('it allows a node one replica of the whole collection. For one of each shard, add "shard": "#EACH".');
  return { written, scope, collection, shard, type: parseType(written.type), count, selector, strict };
}

function parseCoresRule(written: Written, strict: boolean, warn: Warn): PolicyRule {
  const extra = Object.keys(written).filter((key) => !['cores', 'node', 'strict'].includes(key));
  if (extra.length > 0) refuse(`'cores' goes only with 'node' and 'strict', not with ${listed(extra)}.`);
  const count = parseCount('cores', written.cores, warn);
  const selector = selectorOf(written, written.node === undefined ? undefined : 'node', count, warn);
  if (selector.conditions.length > 0) warn(`it binds only the nodes that 'node' picks. Solr 8 tested every node.`);
  return { written, scope: 'cores', count, selector, strict };
}

function selectorOf(written: Written, key: string | undefined, count: Count, warn: Warn): Selector {
  const onEachNode = parsePut(written.put);
  if (key === 'nodeset') return parseNodeset(written.nodeset, onEachNode, count, warn);
  if (onEachNode) warn(`'put' has no effect without 'nodeset'.`);
  if (key === undefined) warn('it has no selector, so "node": "#ANY" is assumed.');
  const attribute = parseAttribute(key ?? 'node', KEYS, warn);
  return parseSelector(attribute, key === undefined ? '#ANY' : written[key], count, warn);
}

function parsePut(given: unknown): boolean {
  if (given === undefined || given === '') return false;
  if (PUT_WORDS.some((word) => word === given)) return true;
  return refuse(`'put' cannot be ${JSON.stringify(given)}. Did you mean 'on-each-node'?`);
}

function parseStrict(given: unknown, warn: Warn): boolean {
  if (given === undefined) return true;
  const word = (typeof given === 'string' ? given : JSON.stringify(given)).toLowerCase();
  if (word !== 'true' && word !== 'false') warn(`'strict' is neither true nor false, which makes the rule soft.`);
  return word === 'true';
}

function parseName(key: 'collection' | 'shard', given: unknown): NameTest | undefined {
  if (given === undefined || given === '#ANY' || given === '#EACH') return undefined;
  const text = typeof given === 'string' || typeof given === 'number' ? String(given).trim() : '';
  const negated = text.startsWith('!');
  const name = negated ? text.slice(1) : text;
  // Solr allows none of these in a name, so the rule would silently bind nothing.
  if (name !== '' && !/[#<>!*,]/.test(name)) return { name, negated };
  const advice = didYouMean(text, ['#ANY', '#EACH']);
  return refuse(`'${key}' cannot be ${JSON.stringify(given)}. It takes one name, "!name", #ANY or #EACH.${advice}`);
}

function parseType(given: unknown): ReplicaType | undefined {
  if (given === undefined || given === '#ANY') return undefined;
  const word = typeof given === 'string' ? given.toUpperCase() : '';
  const advice = word === '' ? '' : didYouMean(word, REPLICA_TYPES);
  return (
    REPLICA_TYPES.find((type) => type === word) ??
    refuse(`'type' cannot be ${JSON.stringify(given)}. It takes ${REPLICA_TYPES.join(', ')} or #ANY.${advice}`)
  );
}
