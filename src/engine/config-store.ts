import { builtInTriggers } from '../autoscaling/built-in-triggers.ts';
import { describeChanges } from '../autoscaling/changes.ts';
import { runBatch, type BatchResult } from '../autoscaling/commands/batch.ts';
import { compile, type Compiled, type Installation } from '../autoscaling/compile.ts';
import type { AutoscalingConfig } from '../autoscaling/config.ts';
import { fromStored, presentDocument, storedDocument, toStored } from '../autoscaling/document.ts';
import { NO_EXTENSIONS, presentExtensions, type Extensions } from '../autoscaling/extensions.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { messageOf } from '../lib/errors.ts';
import type { JsonObject, Member } from '../lib/json.ts';
import { Lock } from '../lib/lock.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import type { Store } from '../ports/store.ts';
import { recordFormat, UnreadableRecord } from '../store/records.ts';
import { NOT_STORED, RecordUnavailable, SharedRecord, unavailable, type Ask } from '../store/shared-record.ts';

const CONFIG = {
  path: ['config'],
  label: 'The configuration in ZooKeeper (/autoscaler/config)',
  format: recordFormat(1, storedDocument),
  empty: toStored(fromStored(undefined)),
};
const DEADLINE_MS = 5000;

export type CurrentConfig =
  | { readonly ready: true; readonly config: AutoscalingConfig }
  | { readonly ready: false; readonly reason: string; readonly config?: undefined };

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
  readonly #record: SharedRecord<typeof CONFIG.empty>;

  readonly #installation: Installation;
  readonly #options: ConfigStoreOptions;
  #current: CurrentConfig = { ready: false, reason: 'Waiting to read the configuration from ZooKeeper.' };
  #compiled: Compiled | undefined;
  /** This instance's writes take turns, so that only other instances can race them. */
  readonly #writes = new Lock();

  constructor(store: Store, options: ConfigStoreOptions) {
    const { autoAddReplicasWaitMs, defaultPlugin, extensions = NO_EXTENSIONS } = options;
    this.#record = new SharedRecord(store, CONFIG);
    this.#options = options;
    this.#installation = { builtIns: builtInTriggers(autoAddReplicasWaitMs), extensions, defaultPlugin };
  }

  start(): void {
    this.#record.start((version) => this.#reload(version));
  }

  stop(): void {
    this.#record.stop();
  }

  /** The latest configuration that the watch has seen, without I/O. */
  current(): CurrentConfig {
    return this.#current;
  }

  /** The stored configuration in the shape of Solr's GET. Throws `RecordUnavailable`. */
  async read(): Promise<JsonObject> {
    const document = fromStored(await this.#withinDeadline((ask) => this.#record.read(ask)));
    const { problems } = compile(document, this.#installation, this.#compiled).config;
    const { builtIns, extensions } = this.#installation;
    return {
      ...presentDocument(document, builtIns, this.#options.clock.now()),
      ...presentExtensions(extensions),
      ...(problems.length > 0 && { problems }),
    };
  }

  /** The stored configuration, parsed, without waiting for the watch. Throws `RecordUnavailable`. */
  async readConfig(): Promise<AutoscalingConfig> {
    const document = fromStored(await this.#withinDeadline((ask) => this.#record.read(ask)));
    return compile(document, this.#installation, this.#compiled).config;
  }

  /** Stores a batch whole, or not at all. Throws `RecordUnavailable`, `RecordTooLarge` or `InvalidInput`. */
  write(request: readonly Member[]): Promise<WriteResult> {
    return this.#withinDeadline((ask) =>
      this.#writes.run(async () => {
        const refusal = this.#options.whyReadOnly && (await ask(this.#options.whyReadOnly, NOT_STORED));
        if (refusal) throw new RecordUnavailable(`${refusal} ${NOT_STORED}`);
        return this.#apply(request, ask);
      }),
    );
  }

  async #apply(request: readonly Member[], ask: Ask): Promise<WriteResult> {
    const attempts: { version: number; result: BatchResult }[] = [];
    await this.#record.update((stored, version = -1) => {
      const document = fromStored(structuredClone(stored));
      const before = JSON.stringify(toStored(document));
      const cluster = () => this.#knownCluster();
      const result = runBatch(request, { ...this.#installation, document, now: this.#options.clock.now(), cluster });
      attempts.push({ version, result });
      const after = toStored(document);
      return result.failures.length > 0 || JSON.stringify(after) === before ? stored : after;
    }, ask);
    const [first, last] = [attempts[0], attempts.at(-1)];
    if (!last) throw new Error('The commands were not run.');
    const isRetry = first !== last && last.result.failures.length === 0;
    return { ...last.result, retriedFromVersion: isRetry ? first?.version : undefined };
  }

  #knownCluster(): Cluster {
    const picture = this.#options.picture();
    if (picture.ready) return picture.cluster;
    throw new RecordUnavailable(`The cluster's collections are not known now. ${picture.reason} ${NOT_STORED}`);
  }

  /** All of a request's calls share one deadline, and none starts after it. */
  async #withinDeadline<Value>(work: (ask: Ask) => Promise<Value>): Promise<Value> {
    const finished = new AbortController();
    let late = false;
    const deadline = this.#options.clock.sleep(DEADLINE_MS, finished.signal).then(() => {
      late = true;
      throw new Error(`no answer in ${DEADLINE_MS / 1000} s`);
    });
    deadline.catch(() => undefined);
    const ask: Ask = async (call, consequence) => {
      const sent = !late;
      try {
        return await (sent ? Promise.race([call(), deadline]) : deadline);
      } catch (error) {
        throw unavailable(error, sent || consequence === '' ? consequence : NOT_STORED);
      }
    };
    try {
      return await work(ask);
    } finally {
      finished.abort();
    }
  }

  #reload(configVersion: number | undefined): void {
    let compiled: Compiled;
    try {
      const current = this.#record.current();
      if (!current.ready) throw new UnreadableRecord(current.reason);
      compiled = compile(fromStored(current.value), this.#installation, this.#compiled);
      if (compiled.unusable !== undefined) throw new UnreadableRecord(compiled.unusable);
    } catch (error) {
      const reason = messageOf(error);
      const isNews = this.#current.ready || this.#current.reason !== reason;
      if (isNews) this.#options.log.error({}, `${reason} No trigger runs meanwhile.`);
      this.#current = { ready: false, reason };
      return;
    }
    const fields = { configVersion };
    if (this.#compiled && !this.#current.ready) this.#options.log.info(fields, 'The configuration can be read again');
    for (const change of describeChanges(this.#compiled, compiled)) this.#options.log.info(fields, change);
    for (const problem of compiled.config.problems) {
      if (!this.#compiled?.config.problems.includes(problem)) this.#options.log.warn(fields, problem);
    }
    this.#compiled = compiled;
    this.#current = { ready: true, config: compiled.config };
  }
}
