import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { decodeText } from '../autoscaling/json/text.ts';
import { InvalidInput, messageOf } from '../lib/errors.ts';

/** Reads a file, or standard input for `-`. Whatever goes wrong is bad input, reported under the file's name. */
export async function readInput<Value>(path: string, parse: (text: string) => Value): Promise<Value> {
  try {
    const text = decodeText(path === '-' ? await buffer(process.stdin) : await readFile(path));
    if (text.trim() === '') throw new Error('It is empty.');
    return parse(text);
  } catch (error) {
    const isMissing = error instanceof Error && 'code' in error && error.code === 'ENOENT';
    const messages = error instanceof InvalidInput ? error.messages : [isMissing ? 'No such file.' : messageOf(error)];
    throw new InvalidInput(messages.map((message) => `${path === '-' ? 'standard input' : path}: ${message}`));
  }
}
