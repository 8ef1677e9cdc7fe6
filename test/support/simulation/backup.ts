import type { ModelCloud } from '../../../src/simulator/solr/cloud.ts';
import type { Task } from '../../../src/simulator/solr/overseer.ts';

/** It holds the collection's lock to its end. */
export function startBackup(cloud: ModelCloud, collection: string, durationMs: number, id: string): void {
  function* run(): Task {
    yield durationMs;
  }
  cloud.overseer.submit({ action: 'BACKUP', collection, run }, id);
}
