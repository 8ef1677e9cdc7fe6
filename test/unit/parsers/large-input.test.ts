// Each input is large enough that quadratic work on it would outlast the test's timeout.
import { expect, test } from 'vitest';
import { parseRelaxedJson } from '../../../src/autoscaling/json/relaxed-json.ts';
import { parseQuery } from '../../../src/history/search/query-parser.ts';
import { parseLegacyRules } from '../../../src/placement/legacy/setting.ts';
import { overrideWarnings } from '../../../src/placement/policy/overrides.ts';
import { parseRules } from '../../../src/placement/rules.ts';
import { readSecretFile, readYamlFile } from '../../../src/settings/file.ts';
import { parseSamples } from '../../../src/solr/metrics/prometheus-text.ts';
import { parseSteps } from '../../../src/triggers/scheduled/date-math.ts';
import { startConfigStore } from '../../support/config-store.ts';
import { scratchFile } from '../../support/terminal.ts';

const long = (unit: string) => unit.repeat(1_000_000 / unit.length);
const numbered = (count: number, prefix: string) => Array.from({ length: count }, (_, index) => prefix + index);
const query = (text: string) => parseQuery(text, { now: 0, operator: 'OR', defaultField: 'id', namesFields: true });
const rule = (written: object) => parseRules({ 'cluster-policy': [written] });

test.each<[string, () => unknown, string]>([
  ['blanks around a quote', () => parseRelaxedJson(`${long(' ')}"${long(' ')}`), 'column 1000001'],
  ['digits in JSON', () => parseRelaxedJson(`a:${long('1')}x`), 'is not a number'],
  ['date steps', () => parseSteps(long('+1DAY')), 'at character 251'],
  ['digits in a count', () => rule({ replica: `${long('1')}x` }), 'A count is'],
  ['empty parts in a metric', () => rule({ replica: 0, [`metrics:${long('\\:')}`]: 1 }), 'must have the form'],
  ['preferences', () => parseRules({ 'cluster-preferences': Array(500_000).fill(1) }), 'Further mistakes are left out'],
  ["a policy's name", () => parseRules({ policies: { [long('n')]: Array(5000).fill(1) } }), 'nnn... is not valid'],
  ['brackets in a legacy rule', () => parseLegacyRules(long('[')), 'begin like JSON'],
  ['labels', () => parseSamples(`a{${long('b="c",')}`), 'line 1, column 999999'],
  ['parentheses in a query', () => query(long('(')), 'at most 100 clauses'],
  ['escapes in a query', () => query(`"${long('\\"')}`), 'never closed'],
  ['blanks in a range', () => query(`[${long(' ')}a${long(' ')}`), 'a range is written'],
  ['line ends before a secret', () => readSecretFile(scratchFile(`${long('\n')}x`)), 'must hold one line'],
  ['settings', () => readYamlFile(scratchFile(`${numbered(100_000, 'k').join(': a\n')}: a`)), 'is over the limit'],
])('a megabyte of %s is refused', (_what, read, words) => expect(read).toThrow(words));

test('a rule with a doubt about each of its elements gets a few short warnings', () => {
  const { warnings } = rule({ replica: 0, node: numbered(10_000, 'n') });
  expect(warnings).toHaveLength(21);
  expect(warnings.at(-1)).toMatch(/^Rule .{500}\.\.\. in the cluster policy: its further warnings are left out\.$/);
});

test('a long rule is not repeated for every policy that overrides it', () => {
  const policies = numbered(100, 'p').map((name) => [name, [{ replica: 0, shard: '#EACH', host: 'b' }]]);
  const { rules } = parseRules({
    'cluster-policy': [{ replica: 0, host: long('x') }],
    policies: Object.fromEntries(policies),
  });
  expect([...overrideWarnings(rules)].map(({ length }) => length < 1000)).toEqual(Array(100).fill(true));
});

test('only the first unknown names of a request are compared with every known one', async () => {
  const { write } = startConfigStore();
  await write('{set-policy: {small: []}}');
  const { failures } = await write('remove-policy: smal '.repeat(1000));
  expect([failures.length, failures.filter(({ messages }) => messages.join().includes('Did you mean')).length]).toEqual(
    [1000, 20],
  );
});
