import { randomUUID } from 'node:crypto';
import murmurhash from 'murmurhash';
import type { HashRange, Replica, Shard } from '../../cluster/cluster.ts';
import type { SolrRequest } from '../transport/form.ts';
import type { SolrHttp } from '../transport/http.ts';
import { acknowledgement, bodyOf } from '../transport/reply.ts';
import { recentUpdatesOf } from './index-state.ts';

const BLANKS_AT_ONCE = 100;
/** Above the largest `numRecordsToKeep` that people set. */
const LONGEST_LOG = 20_000;

/** Sends the replica to the end of its shard's election queue. A leader steps down by that. */
export async function rejoinElection(http: SolrHttp, { node, core, collection, shard, name }: Replica): Promise<void> {
  const replica = { collection, shard, core, core_node_name: name, node_name: node };
  const params = { action: 'REJOINLEADERELECTION', ...replica, rejoinAtHead: 'false' };
  bodyOf(await http.post(node, { path: ['admin', 'cores'], params }), acknowledgement);
}

/** A replica that has taken no update since it copied the index loses every election to one that has. */
export async function sendBlankUpdates(http: SolrHttp, leader: Replica, shard: Shard, count = 1): Promise<void> {
  bodyOf(await http.post(leader.node, blankUpdate(leader, shard, count)), acknowledgement);
}

/**
 * A candidate compares its recent updates with the others', and withdraws if they do not match. For a replica that
 * differs from its leader to win, both logs have to end alike, so blank updates push out what the leader's had.
 */
export async function flushUpdateLog(http: SolrHttp, leader: Replica, shard: Shard): Promise<void> {
  const before = await recentUpdatesOf(http, leader, LONGEST_LOG);
  for (let sent = 0; sent < Math.max(before.length, BLANKS_AT_ONCE); sent += BLANKS_AT_ONCE)
    await sendBlankUpdates(http, leader, shard, BLANKS_AT_ONCE);
}

/** A split by key leaves ranges of 65,536 hashes. Finding a key within a much narrower one would take seconds. */
const NARROWEST_RANGE = 32_768;

/** An update that changes nothing: the delete of an id that no document has, routed to the leader's own shard. */
function blankUpdate({ core }: Replica, { name, range }: Shard, count = 1): SolrRequest {
  const route = range ? keyWithin(range) : name;
  const blank = () => `"delete":${JSON.stringify({ id: randomUUID(), _route_: route })}`;
  const command = `{${Array.from({ length: count }, blank).join(',')}}`;
  return { path: [core, 'update'], params: {}, body: { bytes: Buffer.from(command), contentType: 'application/json' } };
}

function keyWithin({ min, max }: HashRange): string {
  if (max - min < NARROWEST_RANGE) throw new Error('its hash range is too narrow to find an id in');
  for (let count = 0; ; count++) {
    const hash = murmurhash.v3(String(count)) | 0;
    if (hash >= min && hash <= max) return String(count);
  }
}
