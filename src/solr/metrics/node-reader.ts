import { lookup } from 'node:dns/promises';
import { IP_ATTRIBUTES, ipAttributes, lastsWhileLive } from '../../cluster/attributes.ts';
import type { Instant, Replica } from '../../cluster/cluster.ts';
import { parseNodeName } from '../../cluster/node-name.ts';
import type { NodeReadings } from '../../cluster/node-readings.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Log } from '../../ports/runtime.ts';
import type { SolrRequest } from '../transport/form.ts';
import type { SolrHttp } from '../transport/http.ts';
import { NoAnswer } from '../transport/no-answer.ts';
import { Denied, describeReply } from '../transport/reply.ts';
import { JSON_REFUSED, planReadings, type Wanted } from './json-format.ts';
import { NodeInfo } from './node-info.ts';
import { planScrape, samplesOf, ScrapeHistory } from './prometheus-format.ts';
import { ScrapePause } from './scrape-pause.ts';

/** Resolves to the host's IPv4 address. */
export type LookUpHost = (host: string) => Promise<string>;

const askDns: LookUpHost = async (host) => (await lookup(host, { family: 4 })).address;

/** Solr 10 with its metrics off fails a scrape as it would for any other cause. */
const ERRORS_THAT_MEAN_OFF = 3;

/** Reads one node for as long as it stays live. */
export class NodeReader {
  #address: string | undefined;
  /** Which format to try first. An error in reply may come from another version, so it brings JSON back. */
  #expectsText = false;
  readonly #pause = new ScrapePause();
  /** Kept until the node answers as an older version. */
  #history: ScrapeHistory | undefined;
  readonly #info: NodeInfo;
  /** How many requests for metrics in a row were answered with an error. */
  #errors = 0;

  constructor(
    private readonly http: SolrHttp,
    private readonly node: string,
    private readonly log: Log,
    private readonly lookUpHost: LookUpHost = askDns,
  ) {
    this.#info = new NodeInfo(node, log);
  }

  /** One request for the node's metrics, and a second when their format turns out to have changed. */
  async read(replicas: readonly Replica[], wanted: Wanted, now: Instant, signal: AbortSignal): Promise<NodeReadings> {
    const [metrics] = await Promise.all([
      this.#readMetrics(replicas, wanted, now, signal),
      IP_ATTRIBUTES.some((name) => wanted.attributes.has(name)) && this.#findAddress(),
    ]);
    this.#errors = 0;
    const solrVersion = metrics.solrVersion ?? (await this.#version(now, signal));
    const readings = solrVersion === metrics.solrVersion ? metrics : { ...metrics, solrVersion };
    if (this.#address === undefined) return readings;
    return { ...readings, attributes: new Map([...(readings.attributes ?? []), ...ipAttributes(this.#address)]) };
  }

  /** What is known of a node that `read` failed on. Undefined while the failure may pass. */
  async readWithoutMetrics(failure: unknown, now: Instant, signal: AbortSignal): Promise<NodeReadings | undefined> {
    const isSilence = failure instanceof NoAnswer || (failure instanceof Error && failure.cause instanceof NoAnswer);
    this.#errors = isSilence ? 0 : this.#errors + 1;
    if (this.#errors <= 1) this.#info.forget();
    const saysSo = failure instanceof Denied || messageOf(failure).includes('metrics collection is disabled');
    if (!saysSo && this.#errors < ERRORS_THAT_MEAN_OFF) return undefined;
    const solrVersion = await this.#version(now, signal);
    // A node that is starting or stopping answers every request with an error.
    if (!saysSo && solrVersion === undefined) return undefined;
    return { takenAt: now, solrVersion, withholdsMetrics: true, cores: new Map(), askedFor: new Set() };
  }

  #version(now: Instant, signal: AbortSignal): Promise<string | undefined> {
    return this.#info.version(now, (request) => this.http.post(this.node, request, { signal }), signal);
  }

  async #readMetrics(
    replicas: readonly Replica[],
    wanted: Wanted,
    now: Instant,
    signal: AbortSignal,
  ): Promise<NodeReadings> {
    const triesTextFirst = this.#expectsText;
    const scraped = triesTextFirst && (await this.#scrape(replicas, wanted, now, signal));
    if (scraped) return scraped;
    const { request, readingsIn } = planReadings(replicas, wanted);
    const reply = await this.http.post(this.node, request, { signal });
    if (reply.status === JSON_REFUSED) {
      const readings = !triesTextFirst && (await this.#scrape(replicas, wanted, now, signal));
      if (readings) return readings;
      throw new Error(`${describeReply(reply)}; and its Prometheus text lacks the series of Solr 10`);
    }
    if (reply.status === 200 && this.#history) {
      this.#history = undefined;
      this.#info.forget();
    }
    return readingsIn(reply, now);
  }

  /** Undefined when the node does not run Solr 10. */
  async #scrape(
    replicas: readonly Replica[],
    wanted: Wanted,
    now: Instant,
    signal: AbortSignal,
  ): Promise<NodeReadings | undefined> {
    const ask = (request: SolrRequest) => this.http.post(this.node, request, { signal });
    const scrape = planScrape(replicas, wanted);
    // A silence leaves it so: each request for JSON puts an error in Solr 10's log.
    this.#expectsText = true;
    try {
      const reply = await this.#pause.around(replicas, now, () => ask(scrape.request));
      this.#expectsText = false;
      const samples = samplesOf(reply);
      if (!samples) return undefined;
      this.#expectsText = true;
      if (!this.#history) this.#info.forget();
      const readings = (this.#history ??= new ScrapeHistory()).readings(scrape, samples, now);
      return await this.#info.complete(readings, wanted.attributes, ask, signal);
    } catch (error) {
      if (this.#history && this.#errors === 0) this.#info.forget();
      throw error;
    }
  }

  /** A failed lookup leaves the node without `ip_1` to `ip_4` until a later one succeeds. */
  async #findAddress(): Promise<void> {
    const host = parseNodeName(this.node)?.host;
    if (host === undefined || host.startsWith('[') || ipAttributes(host).size > 0) return;
    this.#address ??= await this.lookUpHost(host).catch(() => undefined);
  }
}

/** What remains true of readings that have gone stale. */
export function lastingPart(readings: NodeReadings): NodeReadings {
  const { takenAt, solrVersion, withholdsMetrics, attributes = [], askedFor = [] } = readings;
  return {
    takenAt,
    solrVersion,
    withholdsMetrics,
    cores: new Map(),
    attributes: new Map([...attributes].filter(([name]) => lastsWhileLive(name))),
    askedFor: new Set([...askedFor].filter(lastsWhileLive)),
  };
}
