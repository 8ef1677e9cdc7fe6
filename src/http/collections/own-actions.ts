import { first, without } from '../../requests/input/params.ts';
import { answerOf, RequestFailure, type Answer, type Params } from '../../requests/job.ts';
import { duplicateId } from '../../requests/queue/request-list.ts';
import { isOn } from './actions.ts';
import type { CollectionsParts } from './parts.ts';
import { requireKnownFormat } from './responses.ts';

/** As long as Solr lets a caller wait. */
const WAIT_MS = 180_000;
const SPLIT_WAIT_MS = 900_000;
/** Keeps the list of requests, which holds 1,500 ids at most, well within a znode. */
const MOST_ASYNC_ID_BYTES = 256;

export interface Call {
  readonly action: string;
  readonly params: Params;
  readonly caller: string;
  /** Aborts when the caller hangs up. */
  readonly gone: AbortSignal;
}

export async function queueJob({ action, params, caller, gone }: Call, parts: CollectionsParts): Promise<Answer> {
  const { queue, solr, dryRun } = parts;
  requireKnownFormat(params);
  const picture = parts.picture();
  if (!picture.ready) throw new RequestFailure(503, picture.reason);
  const pause = parts.paused();
  if (pause !== undefined) throw new RequestFailure(503, `Nothing was done: ${pause}.`);

  const request = { action, params: without(params, 'async'), caller, dryRun };
  const asyncId = first(params, 'async');
  if (asyncId === undefined)
    return answerOf(await queue.run(request, action === 'SPLITSHARD' ? SPLIT_WAIT_MS : WAIT_MS, gone));

  if (asyncId === '' || asyncId.includes('/') || Buffer.byteLength(JSON.stringify(asyncId)) - 2 > MOST_ASYNC_ID_BYTES)
    throw new RequestFailure(400, `async must be 1 to ${MOST_ASYNC_ID_BYTES} bytes long, without a slash.`);
  // Callers see one set of ids, ours and Solr's. If Solr cannot say, ours hides Solr's, which harms nothing.
  const inSolr = await solr.requestStatus(asyncId).catch(() => undefined);
  if (inSolr && inSolr.state !== 'notfound') throw duplicateId(asyncId);
  await queue.submit(request, asyncId);
  return { requestid: asyncId };
}

/** Undefined when the id is not ours. */
export async function requestStatus({ params }: Call, { queue }: CollectionsParts): Promise<Answer | undefined> {
  const asyncId = first(params, 'requestid');
  const progress = asyncId === undefined ? undefined : await queue.progress(asyncId);
  if (!progress) return undefined;
  requireKnownFormat(params);
  const status = (state: string) => ({ state, msg: `found [${asyncId}] in ${state} tasks` });
  if (progress.state !== 'ended') return { status: status(progress.state) };
  const { verdict } = progress;
  if (!verdict.ok) return { exception: { msg: verdict.message, rspCode: verdict.status }, status: status('failed') };
  return { ...verdict.answer, status: status('failure' in verdict.answer ? 'failed' : 'completed') };
}

/** Undefined when the request is Solr's to answer: the id is not ours, or all are flushed. */
export async function deleteStatus({ params }: Call, { queue }: CollectionsParts): Promise<Answer | undefined> {
  const asyncId = first(params, 'requestid');
  if (asyncId === undefined || !(await queue.knows(asyncId))) return undefined;
  requireKnownFormat(params);
  if (isOn(params, 'flush'))
    throw new RequestFailure(400, 'Both requestid and flush parameters can not be specified together.');
  return (await queue.forget(asyncId))
    ? { status: `successfully removed stored response for [${asyncId}]` }
    : { status: `[${asyncId}] not found in stored responses` };
}
