import { z } from 'zod';
import { parseJson } from '../lib/json.ts';
import { cutShort } from '../lib/words.ts';
import type { StoredText } from '../ports/store.ts';

/** A stored record that this release must neither use nor overwrite. */
export class UnreadableRecord extends Error {}

/** Leaves room under ZooKeeper's limit of 1 MiB for a request, past which it drops the connection. */
export const MOST_RECORD_BYTES = 900_000;

export function fitsRecord(text: string): boolean {
  return Buffer.byteLength(text) <= MOST_RECORD_BYTES;
}

/** The records of one kind that cannot be read, by name, each with the reason. */
export class UnreadableRecords {
  private readonly reasons = new Map<string, string>();

  /** Undefined when there is no record, or `decode` throws `UnreadableRecord`, which is then remembered. */
  decode<Value>(name: string, stored: StoredText | undefined, decode: (text: string) => Value): Value | undefined {
    let value: Value | undefined;
    this.note(name, stored && whyUnreadable(() => (value = decode(stored.text))));
    return value;
  }

  /** Without a reason, the record is readable again, or gone. */
  note(name: string, reason: string | undefined): void {
    if (reason === undefined) this.reasons.delete(name);
    else this.reasons.set(name, reason);
  }

  reasonFor(name: string): string | undefined {
    return this.reasons.get(name);
  }

  names(): string[] {
    return [...this.reasons.keys()];
  }

  problems(): string[] {
    return [...this.reasons.values()];
  }
}

/** How one kind of record is stored: JSON, as `{"format": <version>, "value": ...}`. */
export interface RecordFormat<Value> {
  encode(value: Value): string;
  /** Throws `UnreadableRecord`, naming the record by `label`. */
  decode(text: string, label: string): Value;
}

/** The message is stored in the activity record, which has to fit a znode. */
const LONGEST_CAUSE = 300;

const envelope = z.object({ format: z.number().int().min(1), value: z.unknown() });

/**
 * `oldestFormatOf` gives the oldest format whose readers would treat the value rightly. Writing that one lets an older
 * instance carry on during an upgrade, and makes it leave alone only what it would get wrong.
 */
export function recordFormat<Value>(
  version: number,
  schema: z.ZodType<Value>,
  oldestFormatOf: (value: Value) => number = () => version,
): RecordFormat<Value> {
  return {
    encode: (value) => JSON.stringify({ format: oldestFormatOf(value), value }),
    decode(text, label) {
      const json = parseJson(text);
      if (json === undefined) throw corrupt(label, 'it is not JSON');
      const { format, value } = parse(envelope, json, label);
      if (format > version) {
        throw new UnreadableRecord(
          `${label} has format ${format}, and this release reads up to ${version}. Upgrade this instance.`,
        );
      }
      return parse(schema, value, label);
    },
  };
}

/** The message of the `UnreadableRecord` that `read` throws, if it does. */
export function whyUnreadable(read: () => unknown): string | undefined {
  try {
    read();
    return undefined;
  } catch (error) {
    if (error instanceof UnreadableRecord) return error.message;
    throw error;
  }
}

function parse<Value>(schema: z.ZodType<Value>, input: unknown, label: string): Value {
  const result = schema.safeParse(input);
  if (result.success) return result.data;
  throw corrupt(label, result.error.issues.map(({ path, message }) => `${path.join('.')}: ${message}`).join('; '));
}

function corrupt(label: string, cause: string): UnreadableRecord {
  return new UnreadableRecord(
    `${label} is corrupt (${cutShort(cause, LONGEST_CAUSE)}). It was left untouched: restore or delete it.`,
  );
}
