import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync } from 'node:fs';
import { parseNodeName } from '../../../cluster/node-name.ts';
import { InvalidInput, messageOf } from '../../../lib/errors.ts';

const WORD = /(?:[^\s'"]|'[^']*'|"[^"]*")+/g;

/** The program and its arguments. Quotes hold a word together, and nothing else has a meaning. */
export function wordsOf(command: string): string[] {
  if (existsSync(command)) return [command];
  if (command.replace(WORD, '').trim() !== '') throw new InvalidInput('--run has a quote that is not closed.');
  const written = command.match(WORD) ?? [];
  const operator = written.find((word) => /^(&&?|\|\|?|;|[<>].*)$/.test(word));
  if (operator)
    throw new InvalidInput(`--run uses no shell, so '${operator}' would be an argument. Put it in a script.`);
  const words = written.map((word) => word.replace(/'([^']*)'|"([^"]*)"/g, '$1$2'));
  if (!words[0]) throw new InvalidInput('--run needs a command.');
  const embedded = words.find((word) => /\{(node|host)\}/.test(word) && !isPlaceholder(word));
  if (embedded)
    throw new InvalidInput(
      `In --run, {node} and {host} must be words of their own, which '${embedded}' is not. A script can read $SOLR_NODE.`,
    );
  return words;
}

function isPlaceholder(word: string): boolean {
  return word === '{node}' || word === '{host}';
}

/** Resolves to why the command failed, if it did. Its output goes to standard error, beside the progress. */
export async function runFor(node: string, words: readonly string[]): Promise<string | undefined> {
  if (node.startsWith('-')) return `The name ${node} would be read as an option`;
  const host = parseNodeName(node)?.host ?? node;
  const filled = words.some(isPlaceholder) ? words : [...words, '{node}'];
  const [program = '', ...args] = filled.map((word) => (word === '{node}' ? node : word === '{host}' ? host : word));
  try {
    const child = spawn(program, args, { stdio: ['ignore', 2, 2], env: { ...process.env, SOLR_NODE: node } });
    const [code, signal] = (await once(child, 'exit')) as [number | null, string | null];
    return code === 0 ? undefined : `The command for ${node} ended with ${signal ?? `the exit code ${code}`}`;
  } catch (error) {
    return `The command for ${node} could not be started (${messageOf(error)})`;
  }
}
