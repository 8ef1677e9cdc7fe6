import fc from 'fast-check';
import { expect, test } from 'vitest';
import { entryFor } from '../../../src/history/entry.ts';
import { documentFor } from '../../../src/history/search/document.ts';
import { parseQuery } from '../../../src/history/search/query-parser.ts';
import { InvalidInput } from '../../../src/lib/errors.ts';
import { LegacyRuleError } from '../../../src/placement/legacy/rule.ts';
import { parseLegacyRules } from '../../../src/placement/legacy/setting.ts';
import { InvalidRules, parseRules, rulesAsWritten } from '../../../src/placement/rules.ts';
import { addSteps, InvalidDate, parseExpression, parseZone } from '../../../src/triggers/scheduled/date-math.ts';
import { notified } from '../../support/notifications.ts';

const ODD = ['__proto__', 'constructor', '../a', 'größe', '\ud800', '\\', ' ', ''];
const oneOf = (words: string) => fc.constantFrom(...words.split(' '));
const mostly = (usual: fc.Arbitrary<string>) => fc.oneof({ arbitrary: usual, weight: 9 }, fc.constantFrom(...ODD));
const textOf = (words: string, maxLength: number) =>
  fc.array(mostly(oneOf(words)), { minLength: 1, maxLength }).map((tokens) => tokens.join(''));

/** Every input is read, or refused by `refusal` in words that match `located`. Both must happen. */
function readsOrRefuses<Input>(
  inputs: fc.Arbitrary<Input>,
  read: (input: Input) => unknown,
  refusal: new (...args: never[]) => Error,
  located: RegExp,
) {
  const outcomes = new Set<string>();
  const property = fc.property(inputs, (input) => {
    try {
      read(input);
      outcomes.add('read');
    } catch (error) {
      if (!(error instanceof refusal)) throw error;
      expect(error.message).toMatch(located);
      outcomes.add('refused');
    }
  });
  fc.assert(property, { seed: 8983, numRuns: 500 });
  expect(outcomes.size).toBe(2);
}

test('date math gives a number in every zone, or says where it goes wrong', () => {
  const base = oneOf('NOW 2030-01-31T12:00:00Z 2030-02-30T00:00:00.5Z 0000-01-01T24:00:00Z');
  const steps = textOf('+1MONTH -2147483647YEARS +2147483647DAYS /DAY /YEAR -0MILLI + / 99999999999 DAYS', 4);
  const zone = oneOf('UTC Europe/Paris GMT+05:30').map(parseZone);
  readsOrRefuses(
    fc.tuple(base, steps, zone),
    ([start, rest, where]) =>
      expect(addSteps(0, parseExpression(start + rest)?.steps ?? [], where)).toBeTypeOf('number'),
    InvalidDate,
    /at character \d+$|is not in the calendar$/,
  );
});

const attribute = mostly(oneOf('node host port ip_2 nodeRole diskType freedisk heapUsage sysprop.zone metrics:a:b'));
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 2 },
    textOf('#ANY #EACH #ALL #EQUAL < > ! % - 0 2 .5 1e999 ssd overseer NRT on-each-node', 2),
    fc.constantFrom(0, 1, -1, 0.5, 1e308, true, null),
    fc.array(tie('value'), { maxLength: 3 }),
    fc.tuple(attribute, tie('value')).map((entry) => Object.fromEntries([entry])),
  ),
}));
const objectOf = (key: fc.Arbitrary<string>, given: fc.Arbitrary<unknown>) =>
  fc.array(fc.tuple(key, given), { maxLength: 2 }).map((entries) => Object.fromEntries(entries));

test('a policy rule is kept as written, or refused by quoting it', () => {
  const key = fc.oneof(attribute, oneOf('replica cores collection shard type strict put nodeset'));
  const rule = fc.tuple(oneOf('<2 #EQUAL 50%'), objectOf(key, value)).map(([replica, rest]) => ({ replica, ...rest }));
  readsOrRefuses(
    fc.oneof({ arbitrary: rule, weight: 9 }, value).map((each) => ({ 'cluster-policy': [each] })),
    (document) => expect(rulesAsWritten(parseRules(document).rules)).toEqual(document),
    InvalidRules,
    /^Rule .+ in the cluster policy is not valid\. \S/s,
  );
});

test('a preference is kept as written, or refused by quoting it', () => {
  const preference = objectOf(mostly(oneOf('minimize maximize precision')), fc.oneof(oneOf('cores freedisk'), value));
  readsOrRefuses(
    fc.array(preference, { minLength: 1, maxLength: 2 }).map((list) => ({ 'cluster-preferences': list })),
    (document) => expect(rulesAsWritten(parseRules(document).rules)).toEqual(document),
    InvalidRules,
    /^Preference .+ in the cluster preferences is not valid\. \S/s,
  );
});

test('a legacy rule is read, as text, JSON or a map, or refused by naming it', () => {
  const pairs = objectOf(mostly(oneOf('shard replica node cores sysprop.rack')), textOf('* < > ! ~ 0 2 a : , ;', 2));
  const asText = pairs.map((each) =>
    Object.entries(each)
      .map((pair) => pair.join(':'))
      .join(),
  );
  const setting = fc.oneof(
    asText,
    pairs,
    value,
    value.map((each) => JSON.stringify(each)),
  );
  readsOrRefuses(
    fc.tuple(setting, fc.boolean()),
    ([given, hasSnitch]) => parseLegacyRules(given, hasSnitch),
    LegacyRuleError,
    /^rule ('|\d)|^the rules begin like JSON/,
  );
});

test('a history query can be run, or is refused with a place or a field', () => {
  const document = documentFor(entryFor('1', notified({ message: 'a b' })));
  const words =
    'stage_s: timestamp: event.time_l: plan: ( ) [ ] { " * ? - ~ : a 1 NOW /DAY _AND_ _OR_ NOT_ [*_TO_ _TO_';
  readsOrRefuses(
    textOf(words, 6).map((text) => text.replace(/_(?=[A-Z])|(?<=[A-Z])_/g, ' ')),
    (text) => parseQuery(text, { now: 0, operator: 'OR', defaultField: 'message_t', namesFields: true })(document),
    InvalidInput,
    /at character \d+|^undefined field|^Invalid (date|Number)|^[\w.]+ (is|takes) /,
  );
});
