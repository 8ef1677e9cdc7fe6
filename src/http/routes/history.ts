import { setImmediate } from 'node:timers/promises';
import type { FastifyInstance } from 'fastify';
import type { History } from '../../history/history.ts';
import { documentFor, type HistoryDocument } from '../../history/search/document.ts';
import { compileSearch, historyQuery, type HistoryQuery } from '../../history/search/search.ts';
import { historyResponse } from '../../responses/solr-style.ts';
import { sendSearchResult } from '../envelope.ts';
import { PATHS, requireJsonOutput } from './autoscaling.ts';

const SLICE_MS = 10;
const UNSUPPORTED = ['facet', 'json.facet', 'json', 'group', 'stats', 'hl', 'cursorMark', 'defType', 'TZ', 'NOW'];

/** Solr 8's history, on its v2 and v1 paths. */
export function addHistoryRoutes(app: FastifyInstance, history: Pick<History, 'read'>): void {
  const options = {
    schema: { summary: 'Search what the triggers have done', querystring: historyQuery, success: historyResponse },
  };
  for (const path of PATHS) {
    app.get<{ Querystring: HistoryQuery }>(`${path}/history`, options, async (request, reply) => {
      requireJsonOutput(request);
      const search = compileSearch(request.query, Date.now());
      const { entries, problems } = await history.read();
      const found: HistoryDocument[] = [];
      let pauseAt = performance.now() + SLICE_MS;
      for (const entry of entries) {
        const document = documentFor(entry);
        if (search.matches(document)) found.push(document);
        if (performance.now() < pauseAt) continue;
        // A long search must not hold up the ZooKeeper heartbeat.
        await setImmediate();
        pauseAt = performance.now() + SLICE_MS;
      }
      return sendSearchResult(reply, search.respond(found), [...problems, ...ignored(request.query)]);
    });
  }
}

function ignored(query: HistoryQuery): string[] {
  const warnings = UNSUPPORTED.filter((name) => name in query).map((name) => `${name} has no effect on the history.`);
  if ('systemCollection' in query) warnings.push('systemCollection has no effect: the history is kept in ZooKeeper.');
  return warnings;
}
