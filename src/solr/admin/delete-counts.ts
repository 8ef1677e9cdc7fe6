import type { Replica } from '../../cluster/cluster.ts';
import { coreKeys, DELETE_METRICS } from '../metrics/core-keys.ts';
import { amounts, hasOnlyText, metricsRequest, parseMetrics } from '../metrics/json-format.ts';
import { planScrape, samplesOf, ScrapeHistory } from '../metrics/prometheus-format.ts';
import type { SolrHttp } from '../transport/http.ts';

type Deletes = Record<keyof typeof DELETE_METRICS, number>;

export const NO_DELETES: Deletes = { deletesById: 0, deletesByQuery: 0 };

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
