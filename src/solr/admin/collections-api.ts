import { z } from 'zod';
import { groupBy } from '../../lib/group-by.ts';
import type { RequestStatus, SolrCall } from '../../operations/observation.ts';
import type { ExtraParams } from '../../operations/operation.ts';
import type { RequestOutcome, Submission } from '../../ports/solr.ts';
import type { SolrRequest } from '../transport/form.ts';
import { acknowledgement, bodyOf, describeReply, shortened, solrErrorOf, type Reply } from '../transport/reply.ts';

const path = ['admin', 'collections'];
const KEEP_FILES = { deleteIndex: 'false', deleteDataDir: 'false', deleteInstanceDir: 'false' };

export function submitRequest(call: SolrCall, requestId: string): SolrRequest {
  if (call.action === 'CALL') {
    // Solr stores a property at once, and would keep the async id taken for ever.
    const async = call.command === 'COLLECTIONPROP' ? [] : [['async', requestId] as const];
    return requestOf([['action', call.command], ...inJson(call.params), ...async]);
  }
  const common = { action: call.action, collection: call.collection, shard: call.shard, async: requestId };
  switch (call.action) {
    case 'ADDREPLICA':
      return {
        path,
        params: {
          ...Object.fromEntries(call.addParams ?? []),
          ...common,
          node: call.node,
          type: call.type,
          name: call.core,
        },
      };
    case 'DELETEREPLICA':
      return {
        path,
        params: {
          ...common,
          replica: call.replica,
          ...(call.keepFiles && KEEP_FILES),
          ...(call.onlyIfDown && { onlyIfDown: 'true' }),
        },
      };
    case 'SPLITSHARD': {
      const { splitMethod, splitFuzz, splitByPrefix, nodes } = call;
      const options = {
        ...(splitFuzz && { splitFuzz: String(splitFuzz) }),
        ...(splitByPrefix && { splitByPrefix: 'true' }),
        ...(nodes.length > 0 && { createNodeSet: nodes.join(',') }),
      };
      const extra = Object.fromEntries(call.splitParams ?? []);
      // Solr wants exactly one of `shard` and `split.key`.
      const { shard: _shard, ...byKey } = common;
      return { path, params: { ...extra, ...('split.key' in extra ? byKey : common), splitMethod, ...options } };
    }
    case 'DELETESHARD':
      return { path, params: { ...common, ...(call.keepFiles && KEEP_FILES) } };
  }
}

export function requestOf(params: ExtraParams): SolrRequest {
  const byName = [...groupBy(params, ([name]) => name)];
  return { path, params: Object.fromEntries(byName.map(([name, pairs]) => [name, pairs.map(([, value]) => value)])) };
}

/** We read these answers ourselves, whatever form the caller asked for. */
export function inJson(params: ExtraParams): ExtraParams {
  return params.filter(([name]) => !['wt', 'json.wrf', 'json.nl', 'omitHeader', 'async'].includes(name));
}

/** Throws when the reply says more about the node than about the call. */
export function parseVerdict(reply: Reply): RequestOutcome {
  const { status } = reply;
  if (status === 401 || status === 403) return { ok: false, status, message: describeReply(reply) };
  const message = solrErrorOf(reply);
  if (message !== undefined && status !== 503) return { ok: false, status: status === 200 ? 400 : status, message };
  const { responseHeader: _header, ...answer } = bodyOf(reply, z.record(z.string(), z.unknown()));
  return { ok: true, answer };
}

export function statusRequest(requestId: string): SolrRequest {
  return { path, params: { action: 'REQUESTSTATUS', requestid: requestId } };
}

export function forgetStatusRequest(requestId: string): SolrRequest {
  return { path, params: { action: 'DELETESTATUS', requestid: requestId } };
}

/** Throws when the reply leaves open whether the call was queued, or says more about the node than about the call. */
export function parseSubmission(reply: Reply): Submission {
  const error = solrErrorOf(reply);
  // HTTP 400 from Solr 9.3, HTTP 200 before.
  if (error?.includes('same requestid already exists')) return { accepted: true };
  if (error !== undefined && (reply.status === 200 || reply.status === 400))
    return { accepted: false, message: error, httpStatus: 400 };
  if (reply.status === 401 || reply.status === 403)
    return { accepted: false, message: describeReply(reply), httpStatus: reply.status };
  bodyOf(reply, acknowledgement);
  return { accepted: true };
}

const statusReply = z.looseObject({
  status: z.object({
    state: z.enum(['submitted', 'running', 'completed', 'failed', 'notfound']),
  }),
});
const exceptionCode = z.object({ rspCode: z.number().int().min(400).max(599) });
const withMessage = z.object({ msg: z.string() });
const failedCoreTask = z.looseObject({ STATUS: z.literal('failed') });

function partsOf(value: unknown): unknown[] {
  return typeof value === 'object' && value !== null ? Object.values(value) : [];
}

/** A failure is a string, an object with `msg`, a node's task, or a map of these by node. */
function wordsIn(failure: unknown): string[] {
  if (typeof failure === 'string') return [failure];
  const task = failedCoreTask.safeParse(failure).data;
  if (task) return wordsIn(task.Response ?? task.response ?? task.msg ?? 'a task failed on its node');
  const message = withMessage.safeParse(failure).data;
  return message ? [message.msg] : partsOf(failure).flatMap(wordsIn);
}

function failedCoreTasks(value: unknown): unknown[] {
  return failedCoreTask.safeParse(value).success ? [value] : partsOf(value).flatMap(failedCoreTasks);
}

export function parseRequestStatus(reply: Reply): RequestStatus {
  const { status, ...result } = bodyOf(reply, statusReply);
  if (status.state !== 'completed' && status.state !== 'failed') return { state: status.state };
  const failures = [result.exception, result.failure, ...failedCoreTasks(result)].filter(Boolean);
  if (status.state === 'completed' && failures.length === 0) return { state: 'completed' };
  const httpStatus = exceptionCode.safeParse(result.exception).data?.rspCode;
  const words = [...new Set(failures.flatMap(wordsIn))].join('; ');
  return { state: 'failed', message: shortened(words) || 'Solr gave no reason', ...(httpStatus && { httpStatus }) };
}
