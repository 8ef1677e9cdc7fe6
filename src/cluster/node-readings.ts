/** What a node's metrics said about one of its cores. An absent value is unknown, never zero. */
export interface CoreReadings {
  /** The index directory, which swells during a merge. */
  readonly indexBytes?: number;
  /** The files of the commit that is being searched. */
  readonly commitBytes?: number;
  /** Those that a search finds, so none that await a commit. */
  readonly documents?: number;
  readonly documentsWithDeleted?: number;
  /**
   * What triggers asked for, by their key, such as `QUERY./select.requestTimes:1minRate`.
   * A handler's counts and rates include the sub-requests of distributed queries.
   */
  readonly metrics?: ReadonlyMap<string, number>;
  /** For how long its rates had been gathering when it was read: at most since it was loaded. Comes with `metrics`. */
  readonly ageMs?: number;
}

/** Gets a core's place in the list, its value or NaN, and its `ageMs` or Infinity. */
export type MetricVisitor = (place: number, value: number, ageMs: number) => void;

/** What a real node's readings offer to the functions of these names, so that they make no object for each core. */
export interface InBulk {
  indexBytesOf(core: string): number | undefined;
  sizesOf(core: string): CoreReadings | undefined;
  visitMetric(cores: readonly string[], metric: string, visit: MetricVisitor): void;
}

/** For how long a core's handlers have worked since it was loaded. It is wall time, so only its proportions count. */
export interface HandlerTimes {
  readonly queryMs: number;
  readonly updateMs: number;
}

export interface CpuCounters {
  readonly cpus: number;
  /** The process's CPU time since it started. */
  readonly cpuMs: number;
  /** By core name. */
  readonly cores: ReadonlyMap<string, HandlerTimes>;
}

/** What a node's metrics said. An absent value is unknown, never zero. */
export interface NodeReadings {
  /** In epoch milliseconds. */
  readonly takenAt: number;
  /** Such as `8.11.4`. Ask `isSolrAtLeast`. */
  readonly solrVersion?: string;
  /** The node has its metrics off or forbids them, so waiting brings neither its free disk nor its index sizes. */
  readonly withholdsMetrics?: true;
  readonly freeDiskBytes?: number;
  readonly totalDiskBytes?: number;
  /** By core name. */
  readonly cores: ReadonlyMap<string, CoreReadings> & Partial<InBulk>;
  /** Read only while something needs the load. */
  readonly cpu?: CpuCounters | undefined;
  /** By attribute name, those that no other field gives. Ask `nodeAttribute`. */
  readonly attributes?: ReadonlyMap<string, string | number>;
  /** The attributes that these readings speak of, so that the node lacks those without a value. Default: all. */
  readonly askedFor?: ReadonlySet<string>;
}
