import { randomUUID } from 'node:crypto';
import murmurhash from 'murmurhash';
import type { HashRange, Replica, Shard } from '../../cluster/cluster.ts';
import type { SolrRequest } from '../transport/form.ts';

/** A split by key leaves ranges of 65,536 hashes. Finding a key within a much narrower one would take seconds. */
const NARROWEST_RANGE = 32_768;

/** An update that changes nothing: the delete of an id that no document has, routed to the leader's own shard. */
export function blankUpdate({ core }: Replica, { name, range }: Shard, count = 1): SolrRequest {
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
