import type { Instant } from '../cluster/cluster.ts';
import type { Unsubscribe } from './runtime.ts';

/** Where a record lives under `/autoscaler`. A segment is any text: the store escapes it. */
export type RecordPath = readonly string[];

export interface StoredText {
  readonly text: string;
  readonly version: number;
}

/** Our records. Every call settles within a deadline; one that rejects may or may not have taken effect. */
export interface Store {
  read(path: RecordPath): Promise<StoredText | undefined>;
  /** The names directly under a folder; none if it does not exist. */
  list(folder: RecordPath): Promise<string[]>;
  /**
   * Writes if the record is still at `version` (undefined: if it does not exist), making folders as needed.
   * Resolves to false when another writer came first.
   */
  compareAndSet(path: RecordPath, text: string, version: number | undefined): Promise<boolean>;
  /** Reports the record as soon as it can be read and after every change, across outages. */
  watch(path: RecordPath, onChange: (record: StoredText | undefined) => void): Unsubscribe;
}

/** One spell of leadership. Once it has ended it never resumes: a later spell is another term. */
export interface Term {
  /** Aborts when the term ends. */
  readonly ended: AbortSignal;
  /** Reads the lease now, so it is right even straight after the process was frozen. */
  isCurrent(): boolean;
  /** The time on ZooKeeper's clock, so that a stored instant means the same to the next leader. */
  now(): Instant;
  /** Creates or replaces a record, only while this term's election node exists. */
  write(path: RecordPath, text: string): Promise<void>;
  /** Removes a record if it exists, fenced like `write`. */
  remove(path: RecordPath): Promise<void>;
}

export interface Election {
  /** The current term, while this instance leads. */
  term(): Term | undefined;
  /** The name of the instance that leads, as far as is known. */
  leaderName(): string | undefined;
  /** Ends the term, and stands again behind the other instances. `why` completes "This instance no longer leads:". */
  stepDown(why: string): void;
}
