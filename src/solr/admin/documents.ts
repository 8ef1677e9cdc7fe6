import { z } from 'zod';
import type { Replica } from '../../cluster/cluster.ts';
import type { DocumentCheck } from '../../operations/observation.ts';
import { coreKeys, DELETE_METRICS } from '../metrics/core-keys.ts';
import { amounts, hasOnlyText, metricsRequest, parseMetrics } from '../metrics/json-format.ts';
import { planScrape, samplesOf, ScrapeHistory } from '../metrics/prometheus-format.ts';
import type { SolrHttp } from '../transport/http.ts';
import { bodyOf } from '../transport/reply.ts';

/** Taken from each end of the index: its oldest documents, and those that came during the split. */
const SAMPLE_PER_END = 250;

const keyReply = z.object({ schema: z.object({ uniqueKeyField: z.string() }) });
const termsReply = z.object({ terms: z.record(z.string(), z.array(z.unknown())) });
const documentsReply = z.object({ response: z.object({ docs: z.array(z.record(z.string(), z.unknown())) }) });
const idValue = z.union([z.string(), z.number().transform(String)]);

/** Looks for a sample of the parent's documents in the children. Real-time get sees them without a commit. */
export async function checkDocuments(
  http: SolrHttp,
  parent: Replica,
  children: readonly Replica[],
): Promise<DocumentCheck> {
  const uniqueKey = await uniqueKeyOf(http, parent);

  async function idsFrom({ node, core }: Replica, handler: string, params: Record<string, string>): Promise<string[]> {
    const request = { path: [core, handler], params: { ...params, fl: uniqueKey, distrib: 'false' } };
    const { docs } = bodyOf(await http.post(node, request), documentsReply).response;
    return docs.map((doc) => {
      const id = idValue.safeParse(doc[uniqueKey]).data;
      if (id === undefined) throw new Error(`${core} does not return its documents' ${uniqueKey}`);
      return id;
    });
  }
  const sampleFrom = (end: string) =>
    idsFrom(parent, 'select', { q: '*:*', defType: 'lucene', sort: `_docid_ ${end}`, rows: `${SAMPLE_PER_END}` });
  const heldBy = async (replica: Replica, ids: readonly string[]) =>
    ids.length === 0 ? [] : idsFrom(replica, 'get', { ids: ids.map((id) => id.replace(/[\\,]/g, '\\$&')).join(',') });

  const sample = [...new Set((await Promise.all(['asc', 'desc'].map(sampleFrom))).flat())];
  const held = await Promise.all(children.map((child) => heldBy(child, sample)));
  const found = new Set(held.flat());
  // The parent's searcher may still show documents that were deleted before the split ended.
  const unfound = sample.filter((id) => !found.has(id));
  const missing = await heldBy(parent, unfound);
  // Read last, so that every delete behind a miss is counted.
  const deletes = await Promise.all(
    children.map(async (child) => (missing.length > 0 ? deletesOf(http, child) : NO_DELETES)),
  );
  return {
    sampled: found.size + missing.length,
    missing,
    children: deletes.map((counts, index) => ({ ...counts, found: held[index]?.length ?? 0 })),
  };
}

/** The prefix, such as `acme!`, if every id in the core's index begins with the same one. */
export async function soleTenant(http: SolrHttp, replica: Replica): Promise<string | undefined> {
  const uniqueKey = await uniqueKeyOf(http, replica);
  async function firstIdFrom(lower: string): Promise<string | undefined> {
    const terms = { 'terms.fl': uniqueKey, 'terms.sort': 'index', 'terms.limit': '1', 'terms.lower': lower };
    const request = { path: [replica.core, 'terms'], params: { ...terms, distrib: 'false', 'json.nl': 'flat' } };
    const [list] = Object.values(bodyOf(await http.post(replica.node, request), termsReply).terms);
    return idValue.safeParse(list?.[0]).data;
  }
  const tenant = /^[^!]*(?=!)/.exec((await firstIdFrom('')) ?? '')?.[0];
  // The double quote is the character after `!`, so the second look starts just past the tenant's ids.
  return tenant !== undefined && (await firstIdFrom(`${tenant}"`)) === undefined ? `${tenant}!` : undefined;
}

async function uniqueKeyOf(http: SolrHttp, { node, core }: Replica): Promise<string> {
  const request = { path: [core, 'admin', 'luke'], params: { show: 'schema', numTerms: '0' } };
  return bodyOf(await http.post(node, request), keyReply).schema.uniqueKeyField;
}

type Deletes = Record<keyof typeof DELETE_METRICS, number>;

const NO_DELETES: Deletes = { deletesById: 0, deletesByQuery: 0 };

/** The deletes that a core has taken since it was loaded. Those that it does not report count as none. */
export async function deletesOf(http: SolrHttp, replica: Replica): Promise<Deletes> {
  const keys = coreKeys(replica, DELETE_METRICS);
  const reply = await http.post(replica.node, metricsRequest(Object.values(keys)));
  if (hasOnlyText(reply)) return withZeros(await scrapeDeletes(http, replica));
  try {
    return withZeros(amounts(parseMetrics(reply), keys));
  } catch {
    return NO_DELETES;
  }
}

function withZeros({ deletesById = 0, deletesByQuery = 0 }: Partial<Deletes>): Deletes {
  return { deletesById, deletesByQuery };
}

async function scrapeDeletes(http: SolrHttp, replica: Replica): Promise<Partial<Deletes>> {
  const scrape = planScrape([replica], { attributes: new Set(), coreMetrics: new Set(Object.values(DELETE_METRICS)) });
  const samples = samplesOf(await http.post(replica.node, scrape.request)) ?? [];
  const metrics = new ScrapeHistory().readings(scrape, samples, 0).cores.get(replica.core)?.metrics;
  return amounts(Object.fromEntries(metrics ?? []), DELETE_METRICS);
}
