import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isSeriesAttribute } from '../../../../src/cluster/attributes.ts';
import { parseSamples } from '../../../../src/solr/metrics/prometheus-text.ts';
import { nodeRecipe } from '../../../../src/solr/metrics/series-keys.ts';

const seeded = { seed: 10, numRuns: 300 };
const name = fc.oneof(fc.stringMatching(/^[a-zA-Z_]\w{0,8}$/), fc.constant('__proto__'));
const awkward = fc.string({ unit: fc.constantFrom(...'a1e ,{}="\\#\n\r:.-é') });
const sample = fc.record(
  { name, labels: fc.array(fc.tuple(name, awkward)).map((pairs) => new Map(pairs)), value: fc.double() },
  { noNullPrototype: true },
);
const quoted = (text: string) => `"${text.replace(/["\\]/g, '\\$&').replaceAll('\n', '\\n')}"`;
const labelsText = (labels: Map<string, string>) =>
  `{${[...labels].map(([key, text]) => `${key}=${quoted(text)}`).join()}}`;

test('any samples survive being written and read', () => {
  const ending = fc.constantFrom('', '\r', ' 1700000000000', ' # {trace_id="1"} 0.5', '\n\n# HELP a "b\\');
  const roundTrip = fc.property(fc.array(sample), ending, (samples, end) => {
    const spelt = (value: number) => (Object.is(value, -0) ? '-0' : String(value).replace('Infinity', 'Inf'));
    const lines = samples.map((each) => `${each.name}${labelsText(each.labels)} ${spelt(each.value)}${end}`);
    expect(parseSamples(lines.join('\n'))).toEqual(samples);
  });
  fc.assert(roundTrip, seeded);
});

test('any text is either read or refused with a place inside it', () => {
  const located = fc.property(fc.constantFrom('', 'a{b="', 'a 1'), awkward, (start, rest) => {
    try {
      parseSamples(start + rest);
    } catch (error) {
      const [, line, column] = /^SyntaxError: line (\d+), column (\d+): expected/.exec(String(error)) ?? [];
      expect(Number(column)).toBeLessThanOrEqual(((start + rest).split('\n')[Number(line) - 1]?.length ?? NaN) + 1);
    }
  });
  fc.assert(located, seeded);
});

test('any series can be named in a key', () => {
  const named = fc.property(sample, ({ name, labels }) => {
    expect(isSeriesAttribute(`metrics:${name}${labelsText(labels)}`)).toBe(true);
    expect(nodeRecipe(name + labelsText(labels))?.series).toEqual([{ name, labels }]);
  });
  fc.assert(named, seeded);
});

test.each(['solr.jvm:threads.count', 'a{b}', 'a{b="\\t"}', 'a{1="b"}', 'a{b="c"d="e"}', 'a:2minRate'])(
  '%s names no series',
  (key) => {
    expect(isSeriesAttribute(`metrics:${key}`)).toBe(false);
    expect(nodeRecipe(key)).toBeUndefined();
  },
);

test("Java's spelling of numbers is understood", () => {
  expect(parseSamples('a 1.5E7\nb{c="d",} +Inf\n').map(({ value }) => value)).toEqual([15_000_000, Infinity]);
});

test.each([
  ['a 1\nb{c="d} 2', 'line 2, column 10: expected a closing "'],
  ['a{b=c} 1', 'line 1, column 5: expected "'],
  ['a 12x', 'line 1, column 5: expected the end of a number'],
  ['a{b="c"}', 'line 1, column 9: expected a value'],
  ['<html>', "line 1, column 1: expected a metric's name"],
])('%j is refused', (text, message) => expect(() => parseSamples(text)).toThrow(message));

test('a very long line neither backtracks nor overflows the stack', () => {
  expect(() => parseSamples(`a{b="${'\\\\x'.repeat(300_000)}`)).toThrow('column 900006');
  expect(() => parseSamples(`a${' '.repeat(500_000)}${'1'.repeat(500_000)}x`)).toThrow('column 1000002');
});
