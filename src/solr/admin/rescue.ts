import { z } from 'zod';
import type { Replica } from '../../cluster/cluster.ts';
import type { RequestStatus } from '../../operations/observation.ts';
import type { ShardBackup } from '../../operations/operation.ts';
import type { CoreDescription } from '../../ports/solr.ts';
import type { SolrHttp } from '../transport/http.ts';
import { NoAnswer } from '../transport/no-answer.ts';
import { acknowledgement, bodyOf, shortened, solrErrorOf } from '../transport/reply.ts';

const path = ['admin', 'cores'];
/** FORCELEADER raises the terms at once, and then sleeps for 5 to 45 s, whatever comes of it. */
const FORCE_TIMEOUT_MS = 2000;

export async function forceLeader(http: SolrHttp, { node, collection, shard }: Replica): Promise<void> {
  const request = { path: ['admin', 'collections'], params: { action: 'FORCELEADER', collection, shard } };
  try {
    bodyOf(await http.post(node, request, { timeoutMs: FORCE_TIMEOUT_MS }), acknowledgement);
  } catch (error) {
    if (!(error instanceof NoAnswer && error.mayHaveArrived)) throw error;
  }
}

const coreStatus = z.object({ dataDir: z.string(), index: z.object({ numDocs: z.number() }) });

export async function describeCore(http: SolrHttp, { node, core }: Replica): Promise<CoreDescription> {
  const reply = await http.post(node, { path, params: { action: 'STATUS', core } });
  const [status] = Object.values(bodyOf(reply, z.object({ status: z.record(z.string(), coreStatus) })).status);
  if (!status) throw new Error(`${node} has no core ${core}`);
  return { dataDir: status.dataDir, documents: status.index.numDocs };
}

export async function restoreCore(
  http: SolrHttp,
  { node, core }: Replica,
  backup: ShardBackup,
  async: string,
): Promise<void> {
  const { location, repository, shardBackupId } = backup;
  const params = { action: 'RESTORECORE', core, location, shardBackupId, ...(repository && { repository }), async };
  const reply = await http.post(node, { path, params });
  if (!solrErrorOf(reply)?.includes('same requestid')) bodyOf(reply, acknowledgement);
}

const taskReply = z.object({
  STATUS: z.enum(['running', 'completed', 'failed', 'notfound']),
  msg: z.unknown().optional(),
  Response: z.unknown().optional(),
});

export async function coreTaskStatus(http: SolrHttp, node: string, requestid: string): Promise<RequestStatus> {
  const reply = await http.post(node, { path, params: { action: 'REQUESTSTATUS', requestid } });
  const { STATUS: state, msg, Response } = bodyOf(reply, taskReply);
  if (state !== 'failed') return { state };
  const words = [msg, Response].find((each) => typeof each === 'string');
  return { state, message: shortened(words ?? 'it gave no reason') };
}
