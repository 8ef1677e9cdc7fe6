import type { AttributeValue } from '../../cluster/attributes.ts';
import type { Instant, Replica } from '../../cluster/cluster.ts';
import type { CoreReadings, NodeReadings } from '../../cluster/node-readings.ts';
import { messageOf } from '../../lib/errors.ts';
import type { SolrRequest } from '../transport/form.ts';
import { describeReply, throwIfDenied, type Reply } from '../transport/reply.ts';
import { ALWAYS_READ, attributeKeys, attributesIn } from './attribute-metrics.ts';
import { CORE_METRICS, CORE_REGISTRIES, keyPrefix } from './core-keys.ts';
import { CounterRates } from './counter-rates.ts';
import { amounts, NODE_KEYS, type Wanted } from './json-format.ts';
import { parseSamples, type Sample, type Series } from './prometheus-text.ts';
import { coreRecipe, nodeRecipe, type Recipe } from './series-keys.ts';

// The Prometheus text of Solr 10.

/** Every Solr 10 has it. The Prometheus text of Solr 9.7 and later has other names. */
const SIGNATURE = 'solr_disk_space_megabytes';

interface Lookup {
  readonly key: string;
  readonly recipe: Recipe;
  /** Set when only the samples of this core count. */
  readonly core?: string;
}

/** What to ask a node for, and what to make of its reply. */
export interface Scrape {
  readonly request: SolrRequest;
  readonly ofNode: readonly Lookup[];
  readonly ofEachCore: readonly Lookup[];
  readonly replicas: readonly Replica[];
  readonly coreMetrics: ReadonlySet<string>;
  readonly askedFor: ReadonlySet<string>;
}

export function planScrape(replicas: readonly Replica[], { attributes, coreMetrics }: Wanted): Scrape {
  const askedFor = new Set([...ALWAYS_READ, ...attributes]);
  const ofNode = [...Object.values(NODE_KEYS), ...attributeKeys(askedFor)].flatMap((key): Lookup[] => {
    const replica = key.startsWith(CORE_REGISTRIES)
      ? replicas.find((each) => key.startsWith(keyPrefix(each)))
      : undefined;
    const recipe = replica ? coreRecipe(key.slice(keyPrefix(replica).length)) : nodeRecipe(key);
    return recipe ? [{ key, recipe, core: replica?.core }] : [];
  });
  const ofEachCore = [...Object.values(CORE_METRICS), ...coreMetrics].flatMap((key) => {
    const recipe = coreRecipe(key);
    return recipe ? [{ key, recipe }] : [];
  });
  // The filter knows a histogram only by the name that its parts share.
  const names = [...ofNode, ...ofEachCore]
    .flatMap(({ recipe }) => recipe.series)
    .flatMap(({ name }) => [name, name.replace(/_(bucket|sum|count)$/, '')]);
  const request = { path: ['admin', 'metrics'], params: { wt: 'prometheus', name: [...new Set(names)].join(',') } };
  return { request, ofNode, ofEachCore, replicas, coreMetrics, askedFor };
}

/** Undefined when the reply is not a Solr 10's. Throws when it is, and cannot be read. */
export function samplesOf(reply: Reply): Sample[] | undefined {
  throwIfDenied(reply);
  if (reply.status !== 200) throw new Error(describeReply(reply));
  if (!reply.text.includes(SIGNATURE) || reply.text.trimStart().startsWith('{')) return undefined;
  try {
    return parseSamples(reply.text).filter(({ value }) => Number.isFinite(value));
  } catch (error) {
    throw new Error(`${reply.node} sent metrics that are not Prometheus text: ${messageOf(error)}`, { cause: error });
  }
}

function matches(sample: Sample, { name, labels }: Series): boolean {
  return sample.name === name && [...labels].every(([label, value]) => sample.labels.get(label) === value);
}

function identityOf({ labels }: Sample): string {
  return JSON.stringify([...labels].sort(([a], [b]) => (a < b ? -1 : 1)));
}

/** Makes readings of one node's scrapes. It remembers the counters, since Solr 10 has no rates. */
export class ScrapeHistory {
  readonly #rates = new CounterRates();
  #coresSeenAt = new Map<string, Instant>();

  readings(scrape: Scrape, samples: readonly Sample[], takenAt: Instant): NodeReadings {
    this.#rates.beginScrape();
    const byCore = new Map(scrape.replicas.map(({ core }) => [core, [] as Sample[]]));
    for (const sample of samples) byCore.get(sample.labels.get('core') ?? '')?.push(sample);
    // A core that reports nothing is not loaded, so its absent counters do not mean zero.
    for (const [core, ofCore] of byCore) if (ofCore.length === 0) byCore.delete(core);
    this.#coresSeenAt = new Map([...byCore.keys()].map((core) => [core, this.#coresSeenAt.get(core) ?? takenAt]));

    const cores = new Map<string, CoreReadings>();
    for (const [core, ofCore] of byCore) cores.set(core, this.#coreReadings(scrape, core, ofCore, takenAt));
    const values = new Map<string, AttributeValue | undefined>();
    for (const lookup of scrape.ofNode) {
      const among = lookup.core === undefined ? samples : byCore.get(lookup.core);
      values.set(lookup.key, among && this.#look(lookup, among, takenAt).value);
    }
    const { askedFor } = scrape;
    const attributes = attributesIn((key) => values.get(key), askedFor);
    return { takenAt, ...amounts(Object.fromEntries(values), NODE_KEYS), cores, attributes, askedFor };
  }

  #coreReadings(scrape: Scrape, core: string, samples: readonly Sample[], takenAt: Instant): CoreReadings {
    const values = new Map<string, number>();
    let ageMs = takenAt - (this.#coresSeenAt.get(core) ?? takenAt);
    for (const lookup of scrape.ofEachCore) {
      const found = this.#look({ ...lookup, core }, samples, takenAt);
      if (found.value !== undefined) values.set(lookup.key, found.value);
      ageMs = Math.min(ageMs, found.ageMs ?? Infinity);
    }
    const metrics = new Map([...values].filter(([key]) => scrape.coreMetrics.has(key)));
    return { ...amounts(Object.fromEntries(values), CORE_METRICS), ...(metrics.size > 0 && { metrics, ageMs }) };
  }

  #look({ key, recipe, core }: Lookup, among: readonly Sample[], now: Instant): { value?: number; ageMs?: number } {
    const samples = among.filter((sample) => recipe.series.some((series) => matches(sample, series)));
    if (samples.length === 0 && !recipe.startsAtZero) return {};
    if (recipe.windowMs === undefined) return { value: recipe.value(samples) };
    const counts = new Map(samples.map((sample) => [identityOf(sample), sample.value]));
    const rate = this.#rates.rate(JSON.stringify([core, key]), counts, recipe.windowMs, now);
    return { value: rate?.perSecond, ageMs: rate?.ageMs };
  }
}
