import { messageOf } from '../lib/errors.ts';
import type { Unsubscribe } from '../ports/runtime.ts';
import type { RecordPath, Store, StoredText } from '../ports/store.ts';
import { fitsRecord, MOST_RECORD_BYTES, UnreadableRecord, type RecordFormat } from './records.ts';

const MOST_ATTEMPTS = 50;

/** A shared record cannot be read or written now. For a write, the message says whether it may have happened. */
export class RecordUnavailable extends Error {}

export class RecordTooLarge extends Error {}

/** Makes one call to the store. `consequence` tells the client what a failure of that call means. */
export type Ask = <Answer>(call: () => Promise<Answer>, consequence: string) => Promise<Answer>;

export const NOT_STORED = 'Nothing was changed.';
const MAYBE_STORED = 'The change may or may not have been stored: read it before sending it again.';

export function unavailable(error: unknown, consequence: string): RecordUnavailable {
  return new RecordUnavailable(`ZooKeeper is not available (${messageOf(error)}). ${consequence}`.trim());
}

export const askOnce: Ask = (call, consequence) =>
  call().catch((error: unknown) => {
    throw unavailable(error, consequence);
  });

export interface RecordKind<Value> {
  readonly path: RecordPath;
  /** Begins a sentence, as in `The record of drains (/autoscaler/nodes)`. */
  readonly label: string;
  readonly format: RecordFormat<Value>;
  /** What an absent record means. */
  readonly empty: Value;
}

export type Current<Value> =
  | { readonly ready: true; readonly value: Value }
  | { readonly ready: false; readonly reason: string; readonly value?: undefined };

/** A small record that every instance watches, and any instance may change. */
export class SharedRecord<Value> {
  private latest: Current<Value>;
  /** Why what is stored cannot be read. */
  problem: string | undefined;
  private unwatch: Unsubscribe | undefined;

  constructor(
    private readonly store: Store,
    private readonly kind: RecordKind<Value>,
  ) {
    this.latest = { ready: false, reason: `${kind.label} has not been read yet.` };
  }

  /** `onChange` is called after each change that the watch reports. */
  start(onChange?: (version: number | undefined) => void): void {
    this.unwatch ??= this.store.watch(this.kind.path, (record) => {
      try {
        this.latest = { ready: true, value: this.decode(record) };
      } catch (error) {
        this.latest = { ready: false, reason: messageOf(error) };
      }
      this.problem = this.latest.ready ? undefined : this.latest.reason;
      onChange?.(record?.version);
    });
  }

  stop(): void {
    this.unwatch?.();
    this.unwatch = undefined;
  }

  /** What the watch has seen, without I/O. The value keeps its identity until the record changes. */
  current(): Current<Value> {
    return this.latest;
  }

  /** Past the watch. Throws `RecordUnavailable`. */
  async read(ask = askOnce): Promise<Value> {
    return this.decode(await ask(() => this.store.read(this.kind.path), ''));
  }

  /**
   * Stores what `change` makes of the value, calling it again if another writer comes first. Throws what it throws.
   * `change` is also given the version that was read.
   */
  async update(change: (value: Value, version: number | undefined) => Value, ask = askOnce): Promise<Value> {
    const { path, format, label } = this.kind;
    for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
      const record = await ask(() => this.store.read(path), NOT_STORED);
      const before = this.decode(record, NOT_STORED);
      const after = change(before, record?.version);
      const text = format.encode(after);
      if (text === format.encode(before)) return after;
      if (!fitsRecord(text))
        throw new RecordTooLarge(
          `${label} would take ${Buffer.byteLength(text)} bytes, and the limit is ${MOST_RECORD_BYTES}. ${NOT_STORED}`,
        );
      if (await ask(() => this.store.compareAndSet(path, text, record?.version), MAYBE_STORED)) return after;
    }
    throw new RecordUnavailable(`${label} kept being changed by others. ${NOT_STORED} Try again.`);
  }

  private decode(record: StoredText | undefined, consequence = ''): Value {
    try {
      return record ? this.kind.format.decode(record.text, this.kind.label) : this.kind.empty;
    } catch (error) {
      throw error instanceof UnreadableRecord ? new RecordUnavailable(`${error.message} ${consequence}`.trim()) : error;
    }
  }
}
