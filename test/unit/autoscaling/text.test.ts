import { describe, expect, it } from 'vitest';
import { decodeText } from '../../../src/autoscaling/json/text.ts';

const text = '{"name": "größe-節点-🙂"}';
const utf16le = (value: string) => Buffer.from(value, 'utf16le');

describe('decodeText', () => {
  it.each([
    ['UTF-8', Buffer.from(text)],
    ['UTF-8 with a mark', Buffer.from(`\uFEFF${text}`)],
    ['UTF-8 with two marks', Buffer.from(`\uFEFF\uFEFF${text}`)],
    ['UTF-16LE', utf16le(text)],
    ['UTF-16LE with a mark', utf16le(`\uFEFF${text}`)],
    ['UTF-16BE', utf16le(text).swap16()],
    ['UTF-16BE with a mark', utf16le(`\uFEFF${text}`).swap16()],
  ])('reads %s, even when it is declared as UTF-8', (_name, bytes) => {
    expect(decodeText(bytes)).toBe(text);
    expect(decodeText(bytes, 'utf-8')).toBe(text);
  });

  it('reads a declared code page', () => {
    expect(decodeText(Buffer.from([0x67, 0xf6]), 'ISO-8859-1')).toBe('gö');
    expect(decodeText(Buffer.from([0x80, 0x93]), 'windows-1252')).toBe('€“');
  });

  it.each([
    ['an undeclared code page', Buffer.from('{\r\n"größe"', 'latin1'), 'Line 2 holds bytes that are not valid UTF-8'],
    ['UTF-16 cut short', utf16le(text).subarray(0, 7), 'not valid UTF-16LE'],
    ['UTF-32', Buffer.from([0xff, 0xfe, 0, 0, 0x7b, 0, 0, 0]), "'UTF-32' is not supported"],
    ['binary data', Buffer.alloc(8), 'zero byte'],
  ])('refuses %s and says why', (_name, bytes, message) => {
    expect(() => decodeText(bytes)).toThrow(message);
  });
});
