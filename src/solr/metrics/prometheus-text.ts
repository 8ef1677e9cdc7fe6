// Prometheus' text format. Every pattern is anchored and unambiguous, so the time taken is linear in the text.

export interface Series {
  readonly name: string;
  readonly labels: ReadonlyMap<string, string>;
}

export interface Sample extends Series {
  readonly value: number;
}

const BLANKS = /[ \t\r]*/y;
const METRIC_NAME = /[a-zA-Z_:][\w:]*/y;
const LABEL_NAME = /[a-zA-Z_]\w*/y;
const UNESCAPED = /[^"\\]*/y;
const NUMBER = /[-+]?(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)/iy;
const ESCAPES = new Map(Object.entries({ n: '\n', '"': '"', '\\': '\\' }));

class Line {
  #at = 0;

  constructor(
    private readonly text: string,
    private readonly number: number,
  ) {}

  /** True at the line's end, and at a comment or an exemplar. */
  isOver(): boolean {
    this.#match(BLANKS);
    return this.#at === this.text.length || this.text[this.#at] === '#';
  }

  series(): Series {
    const name = this.#expect(METRIC_NAME, "a metric's name");
    const labels = new Map<string, string>();
    if (!this.#skip('{')) return { name, labels };
    while (!this.#skip('}')) {
      const label = this.#expect(LABEL_NAME, "a label's name or }");
      if (!this.#skip('=')) this.#fail('=');
      labels.set(label, this.#quoted());
      if (!this.#skip(',') && this.text[this.#at] !== '}') this.#fail(', or }');
    }
    return { name, labels };
  }

  sample(): Sample {
    const { name, labels } = this.series();
    const value = this.#number('a value');
    if (!this.isOver()) this.#number('a timestamp');
    if (!this.isOver()) this.#fail('the end of the line');
    return { name, labels, value };
  }

  #number(what: string): number {
    const word = this.#expect(NUMBER, what);
    if (!' \t\r'.includes(this.text[this.#at] ?? ' ')) this.#fail('the end of a number');
    return Number(word.replace(/inf(inity)?/i, 'Infinity'));
  }

  #quoted(): string {
    if (!this.#skip('"')) this.#fail('"');
    let value = this.#match(UNESCAPED);
    while (this.text[this.#at] === '\\') {
      value += ESCAPES.get(this.text[++this.#at] ?? '') ?? this.#fail('n, " or \\ after a backslash');
      this.#at++;
      value += this.#match(UNESCAPED);
    }
    if (!this.#skip('"')) this.#fail('a closing "');
    return value;
  }

  #match(pattern: RegExp): string {
    const start = (pattern.lastIndex = this.#at);
    if (pattern.test(this.text)) this.#at = pattern.lastIndex;
    return this.text.slice(start, this.#at);
  }

  #expect(pattern: RegExp, what: string): string {
    this.#match(BLANKS);
    return this.#match(pattern) || this.#fail(what);
  }

  #skip(character: string): boolean {
    this.#match(BLANKS);
    const found = this.text[this.#at] === character;
    if (found) this.#at++;
    return found;
  }

  #fail(expected: string): never {
    throw new SyntaxError(`line ${this.number}, column ${this.#at + 1}: expected ${expected}`);
  }
}

/** Throws a `SyntaxError` that names the line and column. A sum over part of a reply would be wrong, so none is kept. */
export function parseSamples(text: string): Sample[] {
  return text.split('\n').flatMap((each, index) => {
    const line = new Line(each, index + 1);
    return line.isOver() ? [] : [line.sample()];
  });
}

/** The series that the text begins with, such as `name{label="value"}`. Throws as `parseSamples` does. */
export function parseSeries(text: string): Series {
  return new Line(text, 1).series();
}
