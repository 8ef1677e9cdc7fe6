import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { readSnapshot } from '../../cluster/snapshot/reader.ts';
import type { Snapshot } from '../../cluster/snapshot/snapshot.ts';

export function parseSnapshot(text: string): Snapshot {
  return readSnapshot(parseJson(text));
}

/** What the file leaves unknown. */
export function notesOn({ cluster }: Snapshot): string[] {
  return cluster.readings.size > 0 || cluster.liveNodes.size === 0
    ? []
    : ['The file has no disks or index sizes, so they are unknown, and every replica is taken to fit on every node.'];
}

/** A snapshot can be large, so the slower reader, which also names a mistake's line, comes second. */
function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return Object.fromEntries(parseRelaxedJson(text));
  }
}
