import { readFileSync } from 'node:fs';
import { LineCounter, parseDocument } from 'yaml';
import { decodeText, unwrapped, withPlainSpaces } from '../autoscaling/json/text.ts';
import { InvalidInput, messageOf } from '../lib/errors.ts';

/** The YAML parser takes quadratic time over keys and aliases. */
const MOST_YAML_CHARACTERS = 100_000;

/** A file's text, however it was saved. */
export function readTextFile(path: string): string {
  try {
    return decodeText(readFileSync(path));
  } catch (error) {
    throw new InvalidInput(`Cannot read ${path}: ${messageOf(error)}`);
  }
}

/** The one line of a file, without the line end that editors and `echo` add. Errors never quote it. */
export function readSecretFile(path: string): string {
  // The look-behind keeps the search from starting again at each line end of a run.
  const secret = readTextFile(path).replace(/(?<![\r\n])[\r\n]+$/, '');
  if (secret.trim() === '') throw new InvalidInput(`${path} is empty.`);
  if (/[\r\n\0]/.test(secret)) throw new InvalidInput(`${path} must hold one line of text, the secret alone.`);
  return secret;
}

/**
 * The top-level mapping of a YAML file. Every value stays text for its schema to read, so `007` is not 7.
 * Errors give the line without quoting it, since it may hold a password.
 */
export function readYamlFile(path: string): Record<string, unknown> {
  const text = readTextFile(path);
  if (text.length > MOST_YAML_CHARACTERS)
    throw new InvalidInput(`${path} is over the limit of ${MOST_YAML_CHARACTERS} characters. Is it the right file?`);
  const lineCounter = new LineCounter();
  const document = parseDocument(withPlainSpaces(unwrapped(text)), {
    schema: 'failsafe',
    prettyErrors: false,
    logLevel: 'error',
    lineCounter,
  });
  const [error] = [...document.errors, ...document.warnings];
  if (error) {
    const cause = error.code.toLowerCase().replaceAll('_', ' ');
    throw new InvalidInput(`${path}, line ${lineCounter.linePos(error.pos[0]).line}: not valid YAML (${cause}).`);
  }
  let content: unknown;
  try {
    content = document.toJS() || {};
  } catch {
    throw new InvalidInput(`${path} has a value that starts with '*' and is no YAML alias. Put it in quotes.`);
  }
  if (holdsItself(content)) throw new InvalidInput(`${path} has a YAML alias inside the value that it stands for.`);
  if (typeof content !== 'object' || Array.isArray(content))
    throw new InvalidInput(`${path} must hold 'name: value' lines.`);
  return content as Record<string, unknown>;
}

function holdsItself(content: unknown): boolean {
  try {
    JSON.stringify(content);
    return false;
  } catch {
    return true;
  }
}
