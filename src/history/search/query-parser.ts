import type { Instant } from '../../cluster/cluster.ts';
import { InvalidInput } from '../../lib/errors.ts';
import { equalTo, matching, within, type Condition } from './conditions.ts';
import { fieldNamed } from './document.ts';
import { unescaped } from './wildcard.ts';

const MOST_CLAUSES = 100;
const LONGEST_TERM = 500;

// Every alternative starts with other characters than its neighbours, so none of these backtracks far.
const FIELD = /((?:\\.|[^\s\\:()[\]{}"^~])+):\s*/sy;
const QUOTED = /"((?:\\.|[^\\"])*)"/sy;
const TERM = /(?:\\.|[^\s\\()[\]{}"^~])+/sy;
const RANGE = /([[{])\s*("[^"]*"|[^\s"]+)\s+TO\s+("[^"]*"|[^\s"\]}]+)\s*([\]}])/y;

export interface QueryOptions {
  readonly now: Instant;
  /** What joins clauses that have nothing between them. */
  readonly operator: 'AND' | 'OR';
  readonly defaultField: string | undefined;
  /** False where a colon is ordinary text. */
  readonly namesFields: boolean;
}

interface Clause {
  occurs: 'must' | 'should' | 'mustNot';
  readonly holds: Condition;
}

/** The part of Solr's standard query syntax that makes sense for a log. Anything else is refused by name. */
export function parseQuery(text: string, options: QueryOptions): Condition {
  return new QueryParser(text, options).parse();
}

class QueryParser {
  private at = 0;
  private clauseCount = 0;

  constructor(
    private readonly text: string,
    private readonly options: QueryOptions,
  ) {}

  parse(): Condition {
    const condition = this.clauses(this.options.defaultField);
    if (this.at < this.text.length) this.fail("this ')' closes nothing");
    return condition;
  }

  /** As in Lucene, AND and OR have no precedence: they mark the clauses beside them as required or optional. */
  private clauses(field: string | undefined): Condition {
    const clauses: Clause[] = [];
    for (this.take(/\s*/y); this.at < this.text.length && this.text[this.at] !== ')'; this.take(/\s*/y)) {
      const previous = clauses.at(-1);
      const written = previous && this.take(/(AND|OR|&&|\|\|)(?=[\s("]|$)\s*/y)?.[1];
      const joiner = written && (written === 'AND' || written === '&&' ? 'AND' : 'OR');
      if (previous && previous.occurs !== 'mustNot') {
        if (joiner === 'AND') previous.occurs = 'must';
        if (joiner === 'OR' && this.options.operator === 'AND') previous.occurs = 'should';
      }
      const sign = this.take(/([-+!]|NOT(?=[\s("]|$))\s*/y)?.[1];
      const isRequired = sign === '+' || (joiner ?? this.options.operator) === 'AND';
      const occurs = sign && sign !== '+' ? 'mustNot' : isRequired ? 'must' : 'should';
      clauses.push({ occurs, holds: this.clause(field) });
    }
    if (clauses.length === 0) this.fail('a term is missing');
    const those = (occurs: Clause['occurs']) => clauses.filter((clause) => clause.occurs === occurs);
    const [must, should, mustNot] = [those('must'), those('should'), those('mustNot')];
    return (document) =>
      must.every(({ holds }) => holds(document)) &&
      !mustNot.some(({ holds }) => holds(document)) &&
      (must.length > 0 || should.length === 0 || should.some(({ holds }) => holds(document)));
  }

  private clause(inherited: string | undefined): Condition {
    if (++this.clauseCount > MOST_CLAUSES) this.fail(`a query takes at most ${MOST_CLAUSES} clauses`);
    if (this.take(inherited === undefined ? /\*(:\*)?(?=[\s)]|$)/y : /\*:\*(?=[\s)]|$)/y)) return () => true;
    const named = this.options.namesFields ? this.take(FIELD)?.[1] : undefined;
    const condition = this.value(named === undefined ? inherited : unescaped(named));
    if (/[~^]/.test(this.text.charAt(this.at))) this.fail('fuzzy searches (~) and boosts (^) are not supported');
    return condition;
  }

  private value(name: string | undefined): Condition {
    if (this.take(/\(/y)) {
      const group = this.clauses(name);
      return this.take(/\)/y) ? group : this.fail("a ')' is missing");
    }
    if (this.text.startsWith('{!', this.at)) this.fail('local parameters ({!...}) are not supported');
    if (/^((AND|OR|NOT|&&|\|\|)(\s|$)|\)|$)/.test(this.text.slice(this.at))) this.fail('a term is missing');
    if (name === undefined) this.fail('a term needs a field, as in stage_s:FAILED');
    const [field, { now }] = [fieldNamed(name), this.options];

    const quoted = this.take(QUOTED)?.[1];
    if (quoted !== undefined) return equalTo(field, unescaped(quoted), now);
    const range = this.take(RANGE);
    if (range) {
      const [, opening, from = '', to = '', closing] = range;
      return within(field, bound(from, opening === '['), bound(to, closing === ']'), now);
    }
    const next = this.text.charAt(this.at);
    if (next === '"') this.fail('this quote is never closed');
    if (next === '[' || next === '{') this.fail('a range is written [A TO B]');
    if (next === '/') this.fail('regular expressions are not supported; use * and ?');
    if (next === '<' || next === '>') this.fail('a comparison is written as a range, such as [A TO *]');
    const term = this.take(TERM)?.[0] ?? this.fail(`'${next}' needs quotes or a backslash`);
    if (term.length > LONGEST_TERM) this.fail(`a term takes at most ${LONGEST_TERM} characters`);
    return matching(field, term, now);
  }

  private take(pattern: RegExp): RegExpExecArray | undefined {
    pattern.lastIndex = this.at;
    const found = pattern.exec(this.text) ?? undefined;
    if (found) this.at = pattern.lastIndex;
    return found;
  }

  private fail(problem: string): never {
    throw new InvalidInput(`Cannot parse '${this.text}' at character ${this.at + 1}: ${problem}.`);
  }
}

function bound(written: string, inclusive: boolean) {
  return { value: written === '*' ? undefined : unescaped(written.replace(/^"(.*)"$/s, '$1')), inclusive };
}
