import { readFile } from 'node:fs/promises';
import { buffer } from 'node:stream/consumers';
import { unzipSync } from 'node:zlib';
import { decodeText, unwrapped } from '../autoscaling/json/text.ts';
import { InvalidInput, messageOf } from '../lib/errors.ts';

/** Reads a file, or standard input for `-`. Whatever goes wrong is bad input, reported under the file's name. */
export async function readInput<Value>(path: string, parse: (text: string) => Value): Promise<Value> {
  try {
    const text = unwrapped(decodeText(inflated(path === '-' ? await buffer(process.stdin) : await readFile(path))));
    if (text.trim() === '') throw new Error('It is empty.');
    return parse(text);
  } catch (error) {
    const isMissing = error instanceof Error && 'code' in error && error.code === 'ENOENT';
    const messages = error instanceof InvalidInput ? error.messages : [isMissing ? 'No such file.' : messageOf(error)];
    throw new InvalidInput(messages.map((message) => `${path === '-' ? 'standard input' : path}: ${message}`));
  }
}

/** A gzip file, or a `state.json` as Solr compresses it. */
function inflated(bytes: Buffer): Buffer {
  const isCompressed = (bytes[0] === 0x1f && bytes[1] === 0x8b) || (bytes[0] === 0x78 && bytes[1] === 0x01);
  return isCompressed ? unzipSync(bytes) : bytes;
}
