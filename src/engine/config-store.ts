import { builtInTriggers } from '../autoscaling/built-in-triggers.ts';
import { describeChanges } from '../autoscaling/changes.ts';
import { runBatch, type BatchResult } from '../autoscaling/commands/batch.ts';
import { compile, type Compiled, type Installation } from '../autoscaling/compile.ts';
import type { AutoscalingConfig } from '../autoscaling/config.ts';
import { fromStored, presentDocument, storedDocument, toStored, type ConfigDocument } from '../autoscaling/document.ts';
import { NO_EXTENSIONS, presentExtensions, type Extensions } from '../autoscaling/extensions.ts';
import type { JsonObject, Member } from '../autoscaling/json.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { messageOf } from '../cluster/errors.ts';
import { Lock } from '../lib/lock.ts';
import type { Clock, Log, Picture, Store, StoredText, Unsubscribe } from './ports.ts';
import { recordFormat, UnreadableRecord } from './records.ts';

const PATH = ['config'];
const LABEL = 'The configuration in ZooKeeper (/autoscaler/config)';
const format = recordFormat(1, storedDocument);

/** Leaves room under ZooKeeper's limit of 1 MiB for a request, past which it drops the connection. */
export const MAX_STORED_BYTES = 900_000;
const DEADLINE_MS = 5000;
const MAX_ATTEMPTS = 50;

const NOT_STORED = 'Nothing was changed.';
const MAYBE_STORED = 'The change may or may not have been stored: read the configuration before sending it again.';

/** The configuration cannot be read or written now. For a write, the message says whether it may have happened. */
export class ConfigUnavailable extends Error {}
export class ConfigTooLarge extends Error {}

export type CurrentConfig =
  { readonly ready: true; readonly config: AutoscalingConfig } | { readonly ready: false; readonly reason: string };

export interface ConfigStoreOptions {
  readonly clock: Clock;
  readonly log: Log;
  readonly autoAddReplicasWaitMs: number;
  /** The setting `placementPlugin`. */
  readonly defaultPlugin?: string;
  /** Loaded from the settings file. */
  readonly extensions?: Extensions;
  /** For commands that depend on the cluster, such as `remove-policy`. */
  readonly picture: () => Picture;
  /** Why this instance may not change the configuration just now. */
  readonly whyReadOnly?: () => Promise<string | undefined>;
}

export interface WriteResult extends BatchResult {
  /** The version first read, when another writer came first and the batch was applied again. */
  readonly retriedFromVersion?: number;
}

/** The configuration in ZooKeeper: watched for the engine, read and written afresh for the API. */
export class ConfigStore {
  readonly #store: Store;
  readonly #clock: Clock;
  readonly #log: Log;
  readonly #installation: Installation;
  readonly #picture: () => Picture;
  readonly #whyReadOnly: ConfigStoreOptions['whyReadOnly'];
  #current: CurrentConfig = { ready: false, reason: 'Waiting to read the configuration from ZooKeeper.' };
  #compiled: Compiled | undefined;
  #unwatch: Unsubscribe | undefined;
  /** This instance's writes take turns, so that only other instances can race them. */
  readonly #writes = new Lock();

  constructor(store: Store, options: ConfigStoreOptions) {
    const { clock, log, autoAddReplicasWaitMs, defaultPlugin, extensions = NO_EXTENSIONS, picture } = options;
    this.#store = store;
    this.#clock = clock;
    this.#log = log;
    this.#picture = picture;
    this.#whyReadOnly = options.whyReadOnly;
    this.#installation = { builtIns: builtInTriggers(autoAddReplicasWaitMs), extensions, defaultPlugin };
  }

  start(): void {
    this.#unwatch ??= this.#store.watch(PATH, (record) => this.#reload(record));
  }

  stop(): void {
    this.#unwatch?.();
    this.#unwatch = undefined;
  }

  /** The latest configuration that the watch has seen, without I/O. */
  current(): CurrentConfig {
    return this.#current;
  }

  /** The stored configuration in the shape of Solr's GET. Throws `ConfigUnavailable`. */
  async read(): Promise<JsonObject> {
    const record = await this.#withinDeadline((ask) => ask(() => this.#store.read(PATH), ''));
    const document = decodeOrRefuse(record, '');
    const { problems } = compile(document, this.#installation, this.#compiled).config;
    const { builtIns, extensions } = this.#installation;
    return {
      ...presentDocument(document, builtIns, this.#clock.now()),
      ...presentExtensions(extensions),
      ...(problems.length > 0 && { problems }),
    };
  }

  /** Stores a batch whole, or not at all. Throws `ConfigUnavailable`, `ConfigTooLarge` or `InvalidInput`. */
  write(request: readonly Member[]): Promise<WriteResult> {
    return this.#withinDeadline((ask) =>
      this.#writes.run(async () => {
        const refusal = this.#whyReadOnly && (await ask(this.#whyReadOnly, NOT_STORED));
        if (refusal) throw new ConfigUnavailable(`${refusal} ${NOT_STORED}`);
        return this.#apply(request, ask);
      }),
    );
  }

  async #apply(request: readonly Member[], ask: Ask): Promise<WriteResult> {
    let retriedFromVersion: number | undefined;
    for (let attempt = 0; attempt < MAX_ATTEMPTS; attempt++) {
      const record = await ask(() => this.#store.read(PATH), NOT_STORED);
      const document = decodeOrRefuse(record, NOT_STORED);
      const before = format.encode(toStored(document));
      const cluster = () => this.#knownCluster();
      const result = runBatch(request, { ...this.#installation, document, now: this.#clock.now(), cluster });
      if (result.failures.length > 0) return result;

      const text = format.encode(toStored(document));
      if (text === before) return { ...result, retriedFromVersion };
      checkSize(text);
      const stored = await ask(() => this.#store.compareAndSet(PATH, text, record?.version), MAYBE_STORED);
      if (stored) return { ...result, retriedFromVersion };
      retriedFromVersion ??= record?.version ?? -1;
    }
    throw new ConfigUnavailable(`Other writers kept changing the configuration. ${NOT_STORED} Try again.`);
  }

  #knownCluster(): Cluster {
    const picture = this.#picture();
    if (picture.ready) return picture.cluster;
    throw new ConfigUnavailable(`The cluster's collections are not known now. ${picture.reason} ${NOT_STORED}`);
  }

  /** All of a request's calls share one deadline, and none starts after it. */
  async #withinDeadline<Value>(work: (ask: Ask) => Promise<Value>): Promise<Value> {
    const finished = new AbortController();
    let late = false;
    const deadline = this.#clock.sleep(DEADLINE_MS, finished.signal).then(() => {
      late = true;
      throw new Error(`no answer in ${DEADLINE_MS / 1000} s`);
    });
    deadline.catch(() => undefined);
    const ask: Ask = async (call, consequence) => {
      const sent = !late;
      try {
        return await (sent ? Promise.race([call(), deadline]) : deadline);
      } catch (error) {
        const outcome = sent || consequence === '' ? consequence : NOT_STORED;
        throw new ConfigUnavailable(`ZooKeeper is not available (${messageOf(error)}). ${outcome}`.trim());
      }
    };
    try {
      return await work(ask);
    } finally {
      finished.abort();
    }
  }

  #reload(record: StoredText | undefined): void {
    let compiled: Compiled;
    try {
      compiled = compile(decode(record), this.#installation, this.#compiled);
      if (compiled.unusable !== undefined) throw new UnreadableRecord(compiled.unusable);
    } catch (error) {
      const reason = messageOf(error);
      const isNews = this.#current.ready || this.#current.reason !== reason;
      if (isNews) this.#log.error({}, `${reason} No trigger runs meanwhile.`);
      this.#current = { ready: false, reason };
      return;
    }
    const fields = { configVersion: record?.version };
    if (this.#compiled && !this.#current.ready) this.#log.info(fields, 'The configuration can be read again');
    for (const change of describeChanges(this.#compiled, compiled)) this.#log.info(fields, change);
    for (const problem of compiled.config.problems) {
      if (!this.#compiled?.config.problems.includes(problem)) this.#log.warn(fields, problem);
    }
    this.#compiled = compiled;
    this.#current = { ready: true, config: compiled.config };
  }
}

/** Makes one call to the store. `consequence` tells the client what a failure of that call means. */
type Ask = <Value>(call: () => Promise<Value>, consequence: string) => Promise<Value>;

function decode(record: StoredText | undefined): ConfigDocument {
  return fromStored(record && format.decode(record.text, LABEL));
}

function decodeOrRefuse(record: StoredText | undefined, consequence: string): ConfigDocument {
  try {
    return decode(record);
  } catch (error) {
    throw error instanceof UnreadableRecord ? new ConfigUnavailable(`${error.message} ${consequence}`.trim()) : error;
  }
}

function checkSize(text: string): void {
  const bytes = Buffer.byteLength(text);
  if (bytes <= MAX_STORED_BYTES) return;
  throw new ConfigTooLarge(
    `The configuration would take ${bytes} bytes, and the limit is ${MAX_STORED_BYTES}. ${NOT_STORED}`,
  );
}
