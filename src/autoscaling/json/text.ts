import { TextDecoder } from 'node:util';

/** Bytes that are not text in the encoding they claim. */
export class UndecodableText extends Error {}

const SNIFFED_BYTES = 512;

/**
 * Decodes a request body or a file. What the bytes show (a byte-order mark, or the zeros of UTF-16) wins over
 * `declaredCharset`, and the default is UTF-8. Throws `UndecodableText` rather than guess at a code page.
 */
export function decodeText(bytes: Uint8Array, declaredCharset?: string): string {
  const charset = markedCharset(bytes) ?? unmarkedUtf16(bytes) ?? declaredCharset ?? 'UTF-8';
  const text = decodeAs(charset, bytes);
  if (text.includes('\0')) {
    throw new UndecodableText(`Line ${lineOf('\0', text)} holds a zero byte, so this is not text. Save it as UTF-8.`);
  }
  // Tools that join or convert files can leave a second mark behind the first.
  return text.replace(/^\uFEFF+/, '');
}

function markedCharset(bytes: Uint8Array): string | undefined {
  const startsWith = (...mark: number[]) => mark.every((byte, index) => bytes[index] === byte);
  if (startsWith(0xff, 0xfe, 0, 0) || startsWith(0, 0, 0xfe, 0xff)) return 'UTF-32';
  if (startsWith(0xef, 0xbb, 0xbf)) return 'UTF-8';
  if (startsWith(0xff, 0xfe)) return 'UTF-16LE';
  if (startsWith(0xfe, 0xff)) return 'UTF-16BE';
  return undefined;
}

/** In UTF-16 every ASCII character has a zero byte, always on the same side. */
function unmarkedUtf16(bytes: Uint8Array): string | undefined {
  const sample = bytes.subarray(0, SNIFFED_BYTES);
  const zerosAt = (side: number) => sample.filter((byte, index) => byte === 0 && index % 2 === side).length;
  const [first, second] = [zerosAt(0), zerosAt(1)];
  if (Math.max(first, second) <= sample.length / 16) return undefined;
  return first > second ? 'UTF-16BE' : 'UTF-16LE';
}

function decodeAs(charset: string, bytes: Uint8Array): string {
  const decoder = strictDecoder(charset);
  try {
    // Streaming keeps Node 20 off a shortcut that reads windows-1252 as Latin-1, losing quotes and the euro sign.
    return decoder.decode(bytes, { stream: true }) + decoder.decode();
  } catch {
    const line = lineOf('\uFFFD', new TextDecoder(charset).decode(bytes));
    throw new UndecodableText(`Line ${line} holds bytes that are not valid ${charset}. Save the text as UTF-8.`);
  }
}

function strictDecoder(charset: string): TextDecoder {
  try {
    return new TextDecoder(charset, { fatal: true });
  } catch {
    throw new UndecodableText(`The encoding '${charset}' is not supported. Use UTF-8.`);
  }
}

function lineOf(character: string, text: string): number {
  return text.slice(0, text.indexOf(character)).split(/\r\n?|\n/).length;
}

/** Without a Markdown fence around it, or the response headers that `curl -i` saves. The lines keep their numbers. */
export function unwrapped(text: string): string {
  const blanked = (wrapping: string) => wrapping.replace(/[^\n]/g, '');
  const bare = text.replace(/^(?:HTTP\/[\d.]+ \d{3}[^\n]*\n(?:[^\r\n]+\r?\n)*\r?\n)+/, blanked);
  const body = bare.trimEnd();
  const opening = /^\s*(`{3,10}|~{3,10})[\w-]*[ \t]*\r?\n/.exec(body);
  if (!opening?.[1] || !body.endsWith(opening[1])) return bare;
  return blanked(opening[0]) + body.slice(opening[0].length, -opening[1].length);
}

/** A page shows the spaces of YAML's layout as no-break spaces, which YAML takes for text. Those inside a value stay. */
export function withPlainSpaces(yaml: string): string {
  return yaml.replace(/(?<=^|[:,{[-])[ \u00a0\u2007\u202f]+/gm, (spaces) => ' '.repeat(spaces.length));
}
