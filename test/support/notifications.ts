import type { Notification, NotificationContext } from '../../src/listeners/listener.ts';
import type { Operation } from '../../src/operations/operation.ts';
import type { Term } from '../../src/ports/store.ts';
import type { MemoryStore } from '../../src/store/memory-store.ts';
import type { TriggerEvent } from '../../src/triggers/trigger.ts';

export const NOON = Date.UTC(2020, 5, 1, 12);

/** By default, the start of an event about a lost node. */
export function notified(parts: Partial<Notification> = {}, event: Partial<TriggerEvent> = {}): Notification {
  return {
    stage: 'STARTED',
    time: NOON,
    event: {
      id: 'e1',
      source: 'repair',
      eventType: 'NODELOST',
      eventTime: NOON - 1000,
      urgency: 'repair',
      subjects: ['a:8983_solr'],
      summary: 'a:8983_solr is lost',
      properties: { nodeNames: ['a:8983_solr'] },
      intent: { kind: 'none' },
      ...event,
    },
    ...parts,
  };
}

export function contextWith(parts: Partial<NotificationContext>): NotificationContext {
  return { operations: [], results: [], unplaced: [], reports: new Map(), before: [], after: [], ...parts };
}

export function addition(shard: string, collection = 'books'): Operation {
  return { action: 'ADDREPLICA', collection, shard, type: 'NRT', targetNode: 'b:8983_solr', reason: 'it is short' };
}

export function termOver(store: MemoryStore): Term & { end(): void } {
  const ending = new AbortController();
  return {
    ended: ending.signal,
    end: () => ending.abort(),
    isCurrent: () => !ending.signal.aborted,
    now: () => NOON,
    write: async (path, text) => store.put(path, text),
    remove: async (path) => store.remove(path),
  };
}
