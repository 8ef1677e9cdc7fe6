import type { Cluster, Collection, Instant, Shard } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import type { CoreReadings, NodeReadings } from '../../cluster/node-readings.ts';
import { sizesOf } from '../../cluster/readings.ts';
import type { IndexSizeParameters, Side } from './parameters.ts';

/** What a shard's leader reported. An absent value is unknown, never zero. */
export interface Size {
  readonly collection: Collection;
  readonly shard: Shard;
  readonly core: string;
  readonly takenAt: Instant;
  readonly documents: number | undefined;
  readonly bytes: number | undefined;
}

/** A shard and its leader's core. */
export type Lead = Pick<Size, 'collection' | 'shard' | 'core'>;

export function measure(cluster: Cluster, collection: Collection, shard: Shard): Size | undefined {
  const leader = usableLeader(cluster, shard);
  return leader && sizeOf({ collection, shard, core: leader.core }, cluster.readings.get(leader.node));
}

export function sizeOf({ collection, shard, core }: Lead, readings: NodeReadings | undefined): Size | undefined {
  const read = readings && sizesOf(readings, core);
  if (!read) return undefined;
  return { collection, shard, core, takenAt: readings.takenAt, documents: read.documents, bytes: liveBytes(read) };
}

/** Without the share of deleted documents. The size on disk is no substitute: after a `link` split it is the parent's. */
function liveBytes({ indexBytes, commitBytes, documents, documentsWithDeleted }: CoreReadings): number | undefined {
  if (documents === undefined || documentsWithDeleted === undefined) return undefined;
  if (documentsWithDeleted === 0) return 0;
  const bytes = commitBytes !== undefined && commitBytes > 0 ? commitBytes : indexBytes;
  return bytes === undefined ? undefined : Math.floor((bytes * documents) / documentsWithDeleted);
}

export function sideOf(bounds: IndexSizeParameters, { documents, bytes }: Size): Side | 'within' | 'unknown' {
  const { aboveDocs, aboveBytes, belowDocs, belowBytes } = bounds;
  if (exceeds(documents, aboveDocs) || exceeds(bytes, aboveBytes)) return 'above';
  if (documents === undefined || (bytes === undefined && (aboveBytes ?? belowBytes) !== undefined)) return 'unknown';
  return exceeds(belowDocs, documents) || exceeds(belowBytes, bytes) ? 'below' : 'within';
}

/** Such as `has 1200 documents, above aboveDocs (1000)`. */
export function breachInWords(bounds: IndexSizeParameters, { documents, bytes }: Size, side: Side): string {
  const bound = bounds[`${side}Docs`];
  const byDocuments = side === 'above' ? exceeds(documents, bound) : exceeds(bound, documents);
  const comparison = side === 'above' ? 'more' : 'fewer';
  return byDocuments
    ? `has ${documents} documents, ${comparison} than ${side}Docs (${bound})`
    : `has ${bytes} bytes, ${comparison} than ${side}Bytes (${bounds[`${side}Bytes`]})`;
}

function exceeds(a: number | undefined, b: number | undefined): boolean {
  return a !== undefined && b !== undefined && a > b;
}
