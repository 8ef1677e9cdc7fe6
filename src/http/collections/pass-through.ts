import { messageOf } from '../../lib/errors.ts';
import { sentence } from '../../lib/words.ts';
import { Unanswered, type SolrResponse } from '../../ports/solr.ts';
import { deleteVeto } from '../../requests/delete-veto.ts';
import { aliasesIn } from '../../requests/input/aliases.ts';
import { first, without } from '../../requests/input/params.ts';
import { answerOf, RequestFailure, type Params } from '../../requests/job.ts';
import { duplicateId } from '../../requests/queue/request-list.ts';
import { isOn, READ_ONLY_ACTIONS } from './actions.ts';
import type { Call } from './own-actions.ts';
import type { CollectionsParts } from './parts.ts';
import { checkShardDelete } from './shard-delete.ts';

export async function passThrough(call: Call, parts: CollectionsParts): Promise<SolrResponse> {
  const { action, params } = call;
  const { queue, dryRun } = parts;
  if (READ_ONLY_ACTIONS.has(action)) return forward(params, true, parts);
  if (dryRun)
    throw new RequestFailure(
      403,
      `The autoscaler runs with --dry-run, so it passes no change on to Solr. Nothing was done.`,
    );

  const asyncId = first(params, 'async');
  if (asyncId !== undefined && (await queue.knows(asyncId))) throw duplicateId(asyncId);
  await checkDelete(call, parts);
  const response = await forward(action === 'DELETESHARD' ? without(params, 'force') : params, false, parts);
  if (action === 'DELETESTATUS' && isOn(params, 'flush') && response.status === 200) await queue.forgetAll();
  return response;
}

function forward(params: Params, repeatable: boolean, { solr }: CollectionsParts): Promise<SolrResponse> {
  return solr.forward(params, { repeatable }).catch((error: unknown) => {
    if (!(error instanceof Unanswered)) throw error;
    const cause = sentence(error.message);
    throw error.mayHaveRun
      ? new RequestFailure(504, `${cause} Solr may have carried the request out, or may still.`)
      : new RequestFailure(503, `${cause} Nothing was done.`);
  });
}

async function checkDelete(call: Call, parts: CollectionsParts): Promise<void> {
  const doomed = doomedBy(call);
  if (doomed?.collection === undefined) return;
  const name = isOn(call.params, 'followAliases') ? await resolveAlias(doomed.collection, parts) : doomed.collection;
  const picture = parts.picture();
  if (!picture.ready) throw new RequestFailure(503, picture.reason);
  const veto = deleteVeto(picture.cluster, name, doomed.shard);
  if (veto) throw new RequestFailure(400, veto);
  if (doomed.shard !== undefined) await checkShardDelete({ collection: name, shard: doomed.shard }, call, parts);
}

function doomedBy({ action, params }: Call): { collection: string | undefined; shard?: string } | undefined {
  if (action === 'DELETE' || (action === 'REINDEXCOLLECTION' && isOn(params, 'removeSource')))
    return { collection: first(params, 'name') };
  if (action === 'DELETESHARD') return { collection: first(params, 'collection'), shard: first(params, 'shard') ?? '' };
  return undefined;
}

async function resolveAlias(name: string, { solr }: CollectionsParts): Promise<string> {
  const verdict = await solr.ask([['action', 'LISTALIASES']]).catch((error: unknown) => {
    throw new RequestFailure(503, `Solr's aliases cannot be read: ${sentence(messageOf(error))} Nothing was done.`);
  });
  return aliasesIn(answerOf(verdict)).get(name) ?? name;
}
