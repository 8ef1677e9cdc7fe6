import { cutShort } from '../../lib/words.ts';

/** Text that is not even relaxed JSON. The message names the line, the column and the cause. */
export class JsonSyntaxError extends Error {}

const BLANKS = /\s*/y;
const REST_OF_LINE = /[^\r\n]*/y;
/** A slash is part of a word unless it opens a comment, as in `true// why`. */
const WORD = /[\p{L}_$](?:[\p{L}\p{M}\p{N}_$.-]|\/(?![/*]))*/uy;
const NUMBER_LIKE = /[-+.\d][\w.+-]*/y;
const NUMBER = /^-?(0|[1-9]\d*)(\.\d+)?([eE][-+]?\d+)?$/;
const SOLR_WILDCARD = /#(ANY|ALL|EACH|EQUAL)\b/y;
const CURLY_QUOTE = /[“”„‘’‚]/;
const ESCAPES = new Map(Object.entries({ b: '\b', f: '\f', n: '\n', r: '\r', t: '\t' }));

/** The tokens of Solr's relaxed JSON. */
export class JsonScanner {
  readonly #text: string;
  #offset = 0;
  /** Legal text that is the likely cause of an error further on. */
  #bareWildcard: { readonly word: string; readonly offset: number } | undefined;
  #lastStringStart = 0;
  #lastString = '';

  constructor(text: string) {
    this.#text = text;
  }

  /** The first character of the next token, past blanks and comments. Empty at the end. */
  peek(): string {
    for (;;) {
      this.#match(BLANKS);
      if (this.#at('#') || this.#at('//')) this.#skipLineComment();
      else if (this.#at('/*')) this.#skipBlockComment();
      else return this.#text.charAt(this.#offset);
    }
  }

  take(punctuation: string): boolean {
    if (this.peek() !== punctuation) return false;
    this.#offset++;
    return true;
  }

  /** An unquoted word, if one comes next. */
  word(): string | undefined {
    this.peek();
    return this.#match(WORD);
  }

  number(): number | undefined {
    this.peek();
    const start = this.#offset;
    const token = this.#match(NUMBER_LIKE);
    if (token === undefined) return undefined;
    if (!NUMBER.test(token)) this.fail(`${cutShort(token, 40)} is not a number: ${numberAdvice(token)}`, start);
    if (!Number.isFinite(Number(token))) this.fail(`the number ${cutShort(token, 40)} is too large`, start);
    return Number(token);
  }

  string(): string | undefined {
    const quote = this.peek();
    if (quote !== '"' && quote !== "'") return undefined;
    const start = this.#offset++;
    let value = '';
    while (this.#offset < this.#text.length && !this.#at(quote)) {
      const character = this.#text.charAt(this.#offset++);
      value += character === '\\' ? this.#escaped() : character;
    }
    [this.#lastStringStart, this.#lastString] = [start, this.#text.slice(start, this.#offset)];
    if (!this.#at(quote)) this.fail(`the string that starts here has no closing ${quote}${this.#suspicion()}`, start);
    this.#offset++;
    return value;
  }

  /** Fails at the next token, which is not the `wanted` one. */
  unexpected(wanted: string): never {
    const next = this.peek();
    if (CURLY_QUOTE.test(next)) this.fail(`${next} is a curly quote. Replace curly quotes with straight ones (")`);
    this.fail(`expected ${wanted} but found ${describe(this.#text.codePointAt(this.#offset))}${this.#suspicion()}`);
  }

  fail(cause: string, offset = this.#offset): never {
    throw new JsonSyntaxError(`Invalid JSON at ${this.#position(offset)}: ${cause}.`);
  }

  #position(offset: number): string {
    const lines = this.#text.slice(0, offset).split(/\r\n?|\n/);
    return `line ${lines.length}, column ${(lines.at(-1)?.length ?? 0) + 1}`;
  }

  #suspicion(): string {
    if (this.#bareWildcard) {
      const { word, offset } = this.#bareWildcard;
      return `. ${word} at ${this.#position(offset)} needs quotes: without them, # starts a comment`;
    }
    const curly = CURLY_QUOTE.exec(this.#lastString);
    if (curly) {
      return `. The curly quote ${curly[0]} at ${this.#position(this.#lastStringStart + curly.index)} ends no string`;
    }
    const spansLines = /[\r\n]/.test(this.#lastString);
    return spansLines ? `. The string at ${this.#position(this.#lastStringStart)} runs past the end of its line` : '';
  }

  #escaped(): string {
    const character = this.#text.charAt(this.#offset++);
    if (character !== 'u') return ESCAPES.get(character) ?? character;
    const digits = this.#match(/[\da-f]{4}/iy);
    if (digits === undefined) this.fail('\\u must be followed by four hexadecimal digits', this.#offset - 2);
    return String.fromCharCode(parseInt(digits, 16));
  }

  #skipLineComment(): void {
    const offset = this.#offset;
    const word = this.#match(SOLR_WILDCARD);
    if (word !== undefined) this.#bareWildcard ??= { word, offset };
    this.#match(REST_OF_LINE);
  }

  #skipBlockComment(): void {
    const end = this.#text.indexOf('*/', this.#offset + 2);
    if (end < 0) this.fail('the comment that starts here has no closing */');
    this.#offset = end + 2;
  }

  #at(prefix: string): boolean {
    return this.#text.startsWith(prefix, this.#offset);
  }

  #match(sticky: RegExp): string | undefined {
    sticky.lastIndex = this.#offset;
    const token = sticky.exec(this.#text)?.[0];
    this.#offset += token?.length ?? 0;
    return token;
  }
}

function numberAdvice(token: string): string {
  if (/^\+\d+$/.test(token)) return 'leave out the plus sign';
  if (/^-?0\d+$/.test(token)) return 'leave out the leading zero';
  return 'text needs quotes';
}

function describe(codePoint: number | undefined): string {
  if (codePoint === undefined) return 'the end of the text';
  const character = String.fromCodePoint(codePoint);
  if (!/\p{C}/u.test(character)) return `'${character}'`;
  return `the invisible character U+${codePoint.toString(16).toUpperCase().padStart(4, '0')}`;
}
