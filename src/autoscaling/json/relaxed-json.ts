import type { Json, Member } from '../../lib/json.ts';
import { JsonScanner } from './scanner.ts';

/** Far deeper than any command, and shallow enough that nothing which walks a value can overflow the stack. */
export const MAX_NESTING = 32;

const LITERALS = new Map<string, Json>(Object.entries({ true: true, false: false, null: null }));

/**
 * Reads an object in Solr's relaxed JSON, in linear time. Its members come in text order, repeated keys included.
 * In nested objects the last of a repeated key wins. Throws `JsonSyntaxError`.
 */
export function parseRelaxedJson(text: string): Member[] {
  const scanner = new JsonScanner(text);
  const first = scanner.peek();
  if (first === '[') scanner.fail('the top level must be an object, not an array');
  if (first === '') scanner.unexpected("'{'");
  if (/^\s*['"]\s*\{/.test(text)) scanner.fail('the whole object is inside quotes. Remove the outer ones');
  if (first !== '{') return readMembers(scanner, 1, '', 'the end of the text');

  const members = readObject(scanner, 1);
  if (scanner.peek() !== '') scanner.unexpected("nothing after the closing '}'");
  return members;
}

function readObject(scanner: JsonScanner, depth: number): Member[] {
  scanner.take('{');
  const members = readMembers(scanner, depth, '}', "'}'");
  scanner.take('}');
  return members;
}

function readMembers(scanner: JsonScanner, depth: number, closer: string, closerName: string): Member[] {
  const members: Member[] = [];
  while (skipCommas(scanner) !== closer) {
    const key = scanner.string() ?? scanner.word() ?? scanner.unexpected(`a key or ${closerName}`);
    if (!scanner.take(':') && !opensContainer(scanner.peek())) scanner.unexpected("':' after the key");
    members.push([key, readValue(scanner, depth)]);
  }
  return members;
}

function readArray(scanner: JsonScanner, depth: number): Json[] {
  const elements: Json[] = [];
  scanner.take('[');
  while (skipCommas(scanner) !== ']') {
    elements.push(readValue(scanner, depth));
    const next = scanner.peek();
    if (next !== ',' && next !== ']' && !opensContainer(next)) scanner.unexpected("',' or ']'");
  }
  scanner.take(']');
  return elements;
}

function readValue(scanner: JsonScanner, depth: number): Json {
  const next = scanner.peek();
  if (opensContainer(next)) {
    if (depth >= MAX_NESTING) scanner.fail(`objects and arrays may be nested at most ${MAX_NESTING} deep`);
    return next === '{' ? Object.fromEntries(readObject(scanner, depth + 1)) : readArray(scanner, depth + 1);
  }
  const word = scanner.word();
  if (word === undefined) return scanner.string() ?? scanner.number() ?? scanner.unexpected('a value');
  const literal = LITERALS.get(word);
  return literal === undefined ? word : literal;
}

/** Returns the character after the commas. */
function skipCommas(scanner: JsonScanner): string {
  while (scanner.take(','));
  return scanner.peek();
}

function opensContainer(character: string): boolean {
  return character === '{' || character === '[';
}
