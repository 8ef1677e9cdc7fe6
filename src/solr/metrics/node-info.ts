import { z } from 'zod';
import type { Instant } from '../../cluster/cluster.ts';
import type { NodeReadings } from '../../cluster/node-readings.ts';
import { parseSolrVersion } from '../../cluster/solr-version.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Log } from '../../ports/runtime.ts';
import type { SolrRequest } from '../transport/form.ts';
import { isDenial } from '../transport/no-answer.ts';
import { bodyOf, type Reply } from '../transport/reply.ts';
import { attributeKeys, attributesIn, LOAD_AVERAGE_KEY, PROPERTY_KEY, propertyKey } from './attribute-metrics.ts';

type Ask = (request: SolrRequest) => Promise<Reply>;

const propertiesReply = z.object({ 'system.properties': z.record(z.string(), z.unknown()) });
const systemReply = z.object({ system: z.object({ systemLoadAverage: z.unknown().optional() }) });
const versionReply = z.object({ lucene: z.object({ 'solr-spec-version': z.unknown() }) });

/** A restart nearly always shows as a silence or a change of the live nodes. This bounds the effect of one that does not. */
const VERSION_HOLDS_MS = 5 * 60_000;

/** What a node's metrics leave out, from `/admin/info`. Lasts for one run of the node. */
export class NodeInfo {
  /** By the key that Solr 9 has them under. */
  #properties: ReadonlyMap<string, unknown> | undefined;
  #version: { readonly value: string | undefined; readonly until: Instant } | undefined;
  readonly #failing = new Set<string>();

  constructor(
    private readonly node: string,
    private readonly log: Log,
  ) {}

  /** Adds system properties, and the load average if `named` needs it. What the node does not tell stays unread. */
  async complete(
    readings: NodeReadings,
    named: Iterable<string>,
    ask: Ask,
    signal: AbortSignal,
  ): Promise<NodeReadings> {
    const [properties, system] = await Promise.all([
      this.#properties ?? this.#readProperties(ask, signal),
      attributeKeys(named).includes(LOAD_AVERAGE_KEY) ? this.#read('system', systemReply, ask, signal) : undefined,
    ]);
    const isUnread = (key: string) =>
      key === LOAD_AVERAGE_KEY ? !system : key.startsWith(PROPERTY_KEY) && !properties;
    const askedFor = new Set([...(readings.askedFor ?? [])].filter((name) => !attributeKeys([name]).some(isUnread)));
    const valueOf = (key: string) =>
      key === LOAD_AVERAGE_KEY ? system?.system.systemLoadAverage : properties?.get(key);
    const attributes = new Map([...(readings.attributes ?? []), ...attributesIn(valueOf, askedFor)]);
    return { ...readings, attributes, askedFor };
  }

  /** Undefined when the node does not tell. */
  async version(now: Instant, ask: Ask, signal: AbortSignal): Promise<string | undefined> {
    if (this.#version && now < this.#version.until) return this.#version.value;
    const body = await this.#read('system', versionReply, ask, signal);
    const value = parseSolrVersion(body?.lucene['solr-spec-version']);
    this.#version = body && { value, until: now + VERSION_HOLDS_MS };
    return value;
  }

  /** After a silence the node may have been restarted with other properties, or as another version. */
  forget(): void {
    this.#properties = this.#version = undefined;
  }

  async #readProperties(ask: Ask, signal: AbortSignal): Promise<ReadonlyMap<string, unknown> | undefined> {
    const all = (await this.#read('properties', propertiesReply, ask, signal))?.['system.properties'];
    this.#properties = all && new Map(Object.entries(all).map(([name, value]) => [propertyKey(name), value]));
    return this.#properties;
  }

  async #read<Body>(page: string, schema: z.ZodType<Body>, ask: Ask, signal: AbortSignal): Promise<Body | undefined> {
    try {
      const body = bodyOf(await ask({ path: ['admin', 'info', page], params: {} }), schema);
      this.#failing.delete(page);
      return body;
    } catch (error) {
      if (!this.#failing.has(page) && !signal.aborted && !isDenial(error))
        this.log.warn({ node: this.node }, `Cannot read a node's /admin/info/${page}: ${messageOf(error)}`);
      this.#failing.add(page);
      return undefined;
    }
  }
}
