import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { readSnapshot } from '../../cluster/snapshot/reader.ts';
import type { Snapshot } from '../../cluster/snapshot/snapshot.ts';
import { parseJson } from '../../lib/json.ts';

export function parseSnapshot(text: string): Snapshot {
  // A snapshot can be large, so the slower reader, which also names a mistake's line, comes second.
  const json = parseJson(text);
  return readSnapshot(json === undefined ? Object.fromEntries(parseRelaxedJson(text)) : json);
}

/** What the file leaves unknown. */
export function notesOn({ cluster }: Snapshot): string[] {
  return cluster.readings.size > 0 || cluster.liveNodes.size === 0
    ? []
    : ['The file has no disks or index sizes, so they are unknown, and every replica is taken to fit on every node.'];
}
