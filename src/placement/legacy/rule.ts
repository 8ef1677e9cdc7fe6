import { IP_ATTRIBUTES, SYSPROP_PREFIX } from '../../cluster/attributes.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { cutShort } from '../../lib/words.ts';

export type Comparison =
  { readonly operator: '=' | '!'; readonly text: string } | { readonly operator: '<' | '>'; readonly number: number };

export interface LegacyRule {
  /** In the form of a `rule=` parameter. */
  readonly written: string;
  /** `**` is the whole collection and `*` each shard alone. */
  readonly shard: '**' | '*' | { readonly operator: '=' | '!'; readonly text: string };
  /** Absent for a wildcard: every new replica's node must then match. */
  readonly replica?: { readonly operator: Comparison['operator']; readonly count: number };
  /** The tag, under its name in `nodeAttribute`. */
  readonly attribute: string;
  /** Absent for a wildcard, which stands for each distinct value. */
  readonly value?: Comparison;
  /** A value ends in `~`. */
  readonly fuzzy: boolean;
}

/** Its message names the rule, the pair and the fault. */
export class LegacyRuleError extends Error {}

const TAGS = ['node', 'host', 'port', 'cores', 'freedisk', 'role', ...IP_ATTRIBUTES];
const LONGEST_QUOTE = 200;

type Pair = readonly [key: string, value: string];
type Fail = (fault: string) => never;

/** Reads one `rule=` parameter, such as `shard:*,replica:<2,node:*`. Throws `LegacyRuleError`. */
export function parseLegacyRule(text: string, hasSnitch = false): LegacyRule {
  const pairs = text.split(',').map((pair, index): Pair => {
    const colon = pair.indexOf(':');
    if (colon < 0) throw ruleError(text.trim(), `pair ${index + 1} (${quoted(pair.trim())}) is not key:value`);
    return [pair.slice(0, colon), pair.slice(colon + 1)];
  });
  return ruleFromPairs(pairs, hasSnitch);
}

/** With a snitch of the collection's own, any other tag is one of that snitch's. Throws `LegacyRuleError`. */
export function ruleFromPairs(untrimmed: readonly Pair[], hasSnitch: boolean): LegacyRule {
  const pairs = untrimmed.map(([key, value]): Pair => [key.trim(), value.trim()]);
  const written = pairs.map((pair) => pair.join(':')).join(',');
  const parts: { -readonly [Key in 'shard' | 'replica' | 'attribute' | 'value']?: LegacyRule[Key] } = {};
  const seen = new Set<string>();
  for (const [index, [key, text]] of pairs.entries()) {
    const fail: Fail = (fault) => {
      throw ruleError(written, `pair ${index + 1} (${quoted(`${key}:${text}`)}) ${fault}`);
    };
    if (seen.has(key)) fail('repeats a key');
    seen.add(key);
    if (key !== 'node' && text.includes(':')) fail('has a second colon, which only a node name may');
    const value = parseValue(text, fail);
    if (key === 'shard') parts.shard = shardsOf(value, fail);
    else if (key === 'replica') parts.replica = countOf(value, fail);
    else {
      const attribute = attributeOf(key, hasSnitch, fail);
      if (parts.attribute !== undefined) fail('is a second tag, and a rule takes one');
      if (key === 'cores') countOf(value, fail);
      parts.attribute = attribute;
      parts.value = typeof value === 'string' ? undefined : value;
    }
  }
  const { shard = '**', replica, attribute, value } = parts;
  if (attribute === undefined) throw ruleError(written, 'it has no tag, such as node or sysprop.rack');
  if (!replica && !value) throw ruleError(written, 'replica and the tag cannot both be wildcards');
  return { written, shard, replica, attribute, value, fuzzy: pairs.some(([, text]) => text.endsWith('~')) };
}

function parseValue(written: string, fail: Fail): Comparison | '*' | '**' {
  const value = (written.endsWith('~') ? written.slice(0, -1) : written).trim();
  if (value === '*' || value === '**') return value;
  const first = value.charAt(0);
  const operator = first === '!' || first === '<' || first === '>' ? first : '=';
  const text = operator === '=' ? value : value.slice(1).trim();
  if (text === '') fail('has no value');
  if (text === '*' || text === '**') fail(`puts ${operator} before a wildcard`);
  if (operator === '=' || operator === '!') return { operator, text };
  if (!/^-?\d{1,15}$/.test(text)) fail(`needs an integer after ${operator}`);
  return { operator, number: Number(text) };
}

function shardsOf(value: Comparison | '*' | '**', fail: Fail): LegacyRule['shard'] {
  return typeof value === 'string' || 'text' in value ? value : fail('must be a name, !name, * or **');
}

function countOf(value: Comparison | '*' | '**', fail: Fail): LegacyRule['replica'] {
  if (typeof value === 'string') return undefined;
  const digits = 'text' in value ? value.text : String(value.number);
  if (!/^\d{1,15}$/.test(digits)) fail('needs * or a whole number');
  if (value.operator === '<' && value.number === 0) fail('can never hold');
  return { operator: value.operator, count: Number(digits) };
}

function attributeOf(tag: string, hasSnitch: boolean, fail: Fail): string {
  if (tag === 'role') return 'nodeRole';
  if (TAGS.includes(tag) || (tag.startsWith(SYSPROP_PREFIX) && tag !== SYSPROP_PREFIX)) return tag;
  if (hasSnitch && tag !== '') return SYSPROP_PREFIX + tag;
  const hint = didYouMean(tag, [...TAGS, 'shard', 'replica']);
  return fail(
    `names a tag that the built-in snitch lacks; it has ${TAGS.join(', ')} and sysprop.NAME${hint && `.${hint}`}`,
  );
}

function ruleError(written: string, fault: string): LegacyRuleError {
  return new LegacyRuleError(`rule ${quoted(written)}: ${fault}${fault.endsWith('?') ? '' : '.'}`);
}

function quoted(text: string): string {
  return `'${cutShort(text, LONGEST_QUOTE)}'`;
}
