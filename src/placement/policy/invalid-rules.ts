import { cutShort } from '../../lib/words.ts';

/** Rules or preferences that cannot be accepted. Each message names one of them and the cause. */
export class InvalidRules extends Error {
  readonly messages: readonly string[];

  constructor(...messages: string[]) {
    super(messages.join(' '));
    this.messages = messages;
  }
}

export type Warn = (message: string) => void;

/** A rule or a preference as its author wrote it. */
export type Written = Readonly<Record<string, unknown>>;

const LONGEST_QUOTE = 500;

/** A rule or a name for a message. Many messages can quote the same one, so a long one is cut. */
export function quoted(value: unknown): string {
  return cutShort(String(JSON.stringify(value)), LONGEST_QUOTE);
}

export function refuse(cause: string): never {
  throw new InvalidRules(cause);
}

/** A number, or text that spells one without sign or exponent. */
export function unsignedNumber(value: unknown): number | undefined {
  const number = typeof value === 'string' && /^(\d+(\.\d*)?|\.\d+)$/.test(value.trim()) ? Number(value) : value;
  return typeof number === 'number' && number >= 0 && Number.isFinite(number) ? number : undefined;
}
