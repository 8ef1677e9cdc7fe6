import { SERIES_KEY } from '../../cluster/attributes.ts';
import { parseSeries, type Sample, type Series } from './prometheus-text.ts';

// Where Solr 10 keeps what Solr 8 and 9 have under a key.

const BYTES_PER_MEGABYTE = 2 ** 20;
const MS_PER_MINUTE = 60_000;

/** How to get a key's value from a scrape. */
export interface Recipe {
  /** A sample matches one of these if it has the name and at least these labels. */
  readonly series: readonly Series[];
  /** From the matching samples, of which there is at least one unless `startsAtZero`. */
  readonly value: (samples: readonly Sample[]) => number | undefined;
  /** A counter, which is left out until its first event. */
  readonly startsAtZero?: boolean;
  /** Set when the key means the rate of the samples, averaged over this time. */
  readonly windowMs?: number;
}

const sum = (samples: readonly Sample[]) => samples.reduce((total, { value }) => total + value, 0);
const plain = (text: string): Recipe => ({ series: [parseSeries(text)], value: sum });
const inBytes = (text: string): Recipe => ({
  ...plain(text),
  value: (all) => Math.round(sum(all) * BYTES_PER_MEGABYTE),
});

const [HEAP_USED, HEAP_LIMIT] = ['jvm_memory_used_bytes', 'jvm_memory_limit_bytes'];

/** A pool can be reported more than once, and one without a limit of its own has a negative one or none. */
function ofPools(samples: readonly Sample[], series: string): number | undefined {
  const pools = new Map<string | undefined, number>();
  for (const { name, labels, value } of samples) {
    const pool = labels.get('jvm_memory_pool_name');
    if (name === series && value >= 0) pools.set(pool, Math.max(pools.get(pool) ?? 0, value));
  }
  return pools.size === 0 ? undefined : [...pools.values()].reduce((total, bytes) => total + bytes);
}

function heap(value: Recipe['value']): Recipe {
  return { series: [HEAP_USED, HEAP_LIMIT].map((name) => parseSeries(`${name}{jvm_memory_type="heap"}`)), value };
}

function heapShare(samples: readonly Sample[]): number | undefined {
  const [used, limit] = [ofPools(samples, HEAP_USED), ofPools(samples, HEAP_LIMIT)];
  return used === undefined || !limit ? undefined : used / limit;
}

/** One fact about the JVM, which several of its meters may each report. */
const ofJvm = (text: string): Recipe => ({
  ...plain(text),
  value: (all) => Math.max(...all.map(({ value }) => value)),
});

function inNanoseconds(seconds: Recipe): Recipe {
  return { ...seconds, value: (samples) => (seconds.value(samples) ?? NaN) * 1e9 };
}

const NODE_RECIPES = new Map<string, Recipe>([
  ['solr.node:CONTAINER.fs.usableSpace', inBytes('solr_disk_space_megabytes{type="usable_space"}')],
  ['solr.node:CONTAINER.fs.totalSpace', inBytes('solr_disk_space_megabytes{type="total_space"}')],
  ['solr.node:CONTAINER.cores.loaded', plain('solr_cores_loaded')],
  ['solr.jvm:memory.heap.used', heap((samples) => ofPools(samples, HEAP_USED))],
  ['solr.jvm:memory.heap.max', heap((samples) => ofPools(samples, HEAP_LIMIT))],
  ['solr.jvm:memory.heap.usage', heap(heapShare)],
  ['solr.jvm:os.systemCpuLoad', ofJvm('jvm_system_cpu_utilization_ratio')],
  ['solr.jvm:os.processCpuLoad', ofJvm('jvm_cpu_recent_utilization_ratio')],
  ['solr.jvm:os.processCpuTime', inNanoseconds(ofJvm('jvm_cpu_time_seconds_total'))],
  ['solr.jvm:os.availableProcessors', ofJvm('jvm_cpu_count')],
]);

const CORE_RECIPES = new Map<string, Recipe>([
  ['CORE.fs.usableSpace', inBytes('solr_core_disk_space_megabytes{type="usable_space"}')],
  ['CORE.fs.totalSpace', inBytes('solr_core_disk_space_megabytes{type="total_space"}')],
  ['INDEX.sizeInBytes', inBytes('solr_core_index_size_megabytes')],
  ['SEARCHER.searcher.indexCommitSize', inBytes('solr_core_indexsearcher_index_commit_size_megabytes')],
  ['SEARCHER.searcher.numDocs', plain('solr_core_indexsearcher_index_num_docs')],
  ['SEARCHER.searcher.maxDoc', plain('solr_core_indexsearcher_index_docs')],
  ['SEARCHER.searcher.deletedDocs', deletedDocuments()],
]);

function deletedDocuments(): Recipe {
  const names = ['solr_core_indexsearcher_index_docs', 'solr_core_indexsearcher_index_num_docs'];
  const value = (samples: readonly Sample[]) => {
    const [all, live] = names.map((name) => samples.find((sample) => sample.name === name)?.value);
    return all === undefined || live === undefined ? undefined : all - live;
  };
  return { series: names.map((name) => parseSeries(name)), value };
}

const REQUESTS_KEY =
  /^(QUERY|UPDATE)\.(\/[^:[]*?)(\[shard\]|\.local|\.distrib)?\.(?:requests|requestTimes:(count|(?:1|5|15)minRate))$/;
const UPDATES_KEY = /^UPDATE\.updateHandler\.cumulative(\w+):(count|(?:1|5|15)minRate)$/;
const UPDATE_LABELS = new Map<string | undefined, string>([
  ['Adds', 'adds'],
  ['DeletesById', 'deletes_by_id'],
  ['DeletesByQuery', 'deletes_by_query'],
]);

/** `property` is `count` or a rate such as `5minRate`. */
function counted(series: Series, property = 'count'): Recipe {
  const windowMs = property === 'count' ? undefined : Number.parseInt(property) * MS_PER_MINUTE;
  return { series: [series], value: sum, startsAtZero: true, windowMs };
}

function requestsRecipe(key: string): Recipe | undefined {
  const [, category, handler, part, property] = REQUESTS_KEY.exec(key) ?? [];
  if (category === undefined || handler === undefined) return undefined;
  const labels = new Map(Object.entries({ category, handler }));
  if (part !== undefined) labels.set('internal', String(part !== '.distrib'));
  return counted({ name: 'solr_core_requests_total', labels }, property);
}

const TOTAL_TIME_KEY = /^(QUERY|UPDATE)\.(\/[^:[]*?)(\[shard\]|\.local|\.distrib)?\.totalTime$/;
const TIMES = 'solr_core_requests_times_milliseconds';

/** In nanoseconds. Solr 10 cuts each request's time to whole milliseconds, which loses half of one on average. */
function totalTimeRecipe(key: string): Recipe | undefined {
  const [, category, handler, part] = TOTAL_TIME_KEY.exec(key) ?? [];
  if (category === undefined || handler === undefined || part?.startsWith('.')) return undefined;
  const labels = new Map(Object.entries({ category, handler, ...(part && { internal: 'true' }) }));
  return {
    series: ['sum', 'count'].map((suffix) => ({ name: `${TIMES}_${suffix}`, labels })),
    value: (all) => all.reduce((ns, { name, value }) => ns + value * (name.endsWith('sum') ? 1e6 : 0.5e6), 0),
    startsAtZero: true,
  };
}

/** A key that names a series of Solr 10 itself. Absent, it may be misspelt, so it is unknown and not zero. */
function nativeRecipe(key: string): Recipe | undefined {
  const [, series, rate] = SERIES_KEY.exec(key) ?? [];
  return series === undefined ? undefined : { ...counted(parseSeries(series), rate), startsAtZero: false };
}

/** For a key with its registry. Undefined when Solr 10 has nothing like it. */
export function nodeRecipe(key: string): Recipe | undefined {
  return NODE_RECIPES.get(key) ?? nativeRecipe(key);
}

/** For a key within a core's registry. */
export function coreRecipe(key: string): Recipe | undefined {
  const [, kind, property] = UPDATES_KEY.exec(key) ?? [];
  const ops = UPDATE_LABELS.get(kind);
  if (ops) return counted(parseSeries(`solr_core_update_submitted_ops_total{ops="${ops}"}`), property);
  return CORE_RECIPES.get(key) ?? requestsRecipe(key) ?? totalTimeRecipe(key) ?? nativeRecipe(key);
}
