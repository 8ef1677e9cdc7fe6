import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { MAX_NESTING, parseRelaxedJson } from '../../../src/autoscaling/json/relaxed-json.ts';
import { JsonSyntaxError } from '../../../src/autoscaling/json/scanner.ts';

const parse = (text: string) => Object.fromEntries(parseRelaxedJson(text));

describe('relaxed JSON', () => {
  it.each([
    ['comments', '// a\n{ # b\r"x" /* c */ : 1 } // d', { x: 1 }],
    ['a comment straight after a bare word', '{a: true// b\n c: d/* e */}', { a: true, c: 'd' }],
    ['single quotes', `{'a': 'say "hi"'}`, { a: 'say "hi"' }],
    [
      'bare words',
      '{set-it: solr.A/b-1, $n: nullable, _t: true, n: null}',
      { 'set-it': 'solr.A/b-1', $n: 'nullable', _t: true, n: null },
    ],
    ['surplus commas', '{,a: [,1,,2,],,}', { a: [1, 2] }],
    ['missing commas', '{a: 1 "b": [{} {} []] c: 2}', { a: 1, b: [{}, {}, []], c: 2 }],
    ['missing colons', '{a {b [1]}}', { a: { b: [1] } }],
    ['missing outer braces', 'a: {x: 1}, b: -2.5e1', { a: { x: 1 }, b: -25 }],
    ['unknown escapes and no-break spaces', '{a:\u00a0"\\q\\u00e9\\n"}', { a: 'qé\n' }],
    ['a repeated nested key, whose last value wins', '{a: {x: 1, x: 2}}', { a: { x: 2 } }],
  ])('accepts %s', (_name, text, expected) => {
    expect(parse(text)).toEqual(expected);
  });

  it('keeps repeated top-level keys in order', () => {
    expect(parseRelaxedJson('{a: 1, b: 2, a: 3}').join(' ')).toBe('a,1 b,2 a,3');
  });

  it('treats __proto__ as an ordinary key', () => {
    expect(JSON.stringify(parse('{a: {__proto__: {x: 1}}}'))).toBe('{"a":{"__proto__":{"x":1}}}');
  });

  it.each([
    ['{\r\n  “a”: 1}', 'line 2, column 3: “ is a curly quote'],
    ['{"a”: "b"}', 'The curly quote ” at line 1, column 4 ends no string'],
    ['{a: 30s}', 'line 1, column 5: 30s is not a number: text needs quotes'],
    ['{a: 007}', 'leading zero'],
    ['{a: +7}', 'plus sign'],
    ['{a: 1e999}', 'too large'],
    ['{node: #ANY}', '#ANY at line 1, column 8 needs quotes'],
    ['{a: 1} {b: 2}', "column 8: expected nothing after the closing '}'"],
    ['{a: {b: 1}', "expected a key or '}' but found the end of the text"],
    ['{a: [1 2]}', "expected ',' or ']'"],
    ['{a: "x}', 'column 5: the string that starts here has no closing "'],
    ['{a: "x,\n"b": "y"}', 'runs past the end of its line'],
    ['{a: 1 /* x}', 'no closing */'],
    ['{a: "\\u12"}', 'four hexadecimal digits'],
    ['{\u200ba: 1}', 'invisible character U+200B'],
    ['[{a: 1}]', 'must be an object'],
    ["'{a: 1}'", 'inside quotes'],
    ['// only this', "expected '{'"],
  ])('refuses %j and names the cause', (text, message) => {
    expect(() => parse(text)).toThrow(message);
  });

  it('nests up to the limit and no further', () => {
    const nested = (depth: number) => `{a:${'['.repeat(depth - 1)}${']'.repeat(depth - 1)}}`;
    expect(parse(nested(MAX_NESTING))).toHaveProperty('a');
    expect(() => parse(nested(MAX_NESTING + 1))).toThrow('nested at most');
    expect(() => parse(nested(500_000))).toThrow('nested at most');
  });

  it('reads a megabyte of one token, or of comments', () => {
    const long = 'é'.repeat(1_000_000);
    expect(parse(`{a: ${long}, b: "${long}" ${'/**/,'.repeat(200_000)}}`)).toEqual({ a: long, b: long });
  });
});

describe('relaxed JSON, for any input', () => {
  const seeded = { seed: 20_301, numRuns: 300 };
  const members = fc.array(fc.tuple(fc.string({ unit: 'binary' }), fc.jsonValue({ maxDepth: 4 })));
  const gap = fc.constantFrom('', ' ', '\r\n', '\u00a0', '/* } */', '// "\n', "# '\n");

  it('agrees with JSON.parse on strict JSON', () => {
    fc.assert(
      fc.property(members, fc.nat(4), (entries, indent) => {
        const text = JSON.stringify(Object.fromEntries(entries), null, indent);
        expect(JSON.stringify(parse(text))).toBe(JSON.stringify(JSON.parse(text)));
      }),
      seeded,
    );
  });

  it('reads the same members whatever comments and surplus commas lie between the tokens', () => {
    fc.assert(
      fc.property(members, fc.infiniteStream(gap), (entries, gaps) => {
        const spaced = (...tokens: string[]) => tokens.map((token) => `${gaps.next().value}${token}`).join('');
        const member = ([key, value]: [string, unknown]) => spaced(JSON.stringify(key), ':', write(value), ',', ',');
        const write = (value: unknown): string => {
          if (Array.isArray(value)) return spaced('[', ...value.map((element) => spaced(write(element), ',')), ']');
          if (typeof value !== 'object' || value === null) return JSON.stringify(value);
          return spaced('{', ...Object.entries(value).map(member), '}');
        };
        expect(JSON.stringify(parseRelaxedJson(spaced('{', ...entries.map(member), '}')))).toBe(
          JSON.stringify(entries),
        );
      }),
      seeded,
    );
  });

  it('either parses or fails with a position', () => {
    const token = fc.constantFrom(...'{}[]:,"\'\\#/*-+.0 1ea\n“', 'true', '\\u', '\ud800');
    fc.assert(
      fc.property(fc.array(token, { maxLength: 30 }), (tokens) => {
        try {
          parseRelaxedJson(`{a:${tokens.join('')}`);
        } catch (error) {
          expect(error).toBeInstanceOf(JsonSyntaxError);
          expect(String(error)).toMatch(/at line \d+, column \d+/);
        }
      }),
      { ...seeded, numRuns: 2000 },
    );
  });
});
