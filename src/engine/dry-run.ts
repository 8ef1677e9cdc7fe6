import type { Clock } from '../ports/runtime.ts';
import type { Election, Store, Term } from '../ports/store.ts';
import { MemoryStore } from '../store/memory-store.ts';

/**
 * A dry run leads by itself and keeps its records in memory. In the real election it could take the lead from an
 * instance that acts, and with it the operations that are under way.
 */
export function privateLeadership(clock: Clock, instanceName: string, store = new MemoryStore()) {
  const ending = new AbortController();
  const term: Term = {
    ended: ending.signal,
    isCurrent: () => !ending.signal.aborted,
    now: () => clock.now(),
    write: (path, text) => Promise.resolve(store.put(path, text)),
    remove: (path) => Promise.resolve(store.remove(path)),
  };
  const election: Election = {
    term: () => (term.isCurrent() ? term : undefined),
    leaderName: () => instanceName,
    stepDown() {},
  };
  return { store, election: { ...election, start: () => undefined, resign: () => Promise.resolve(ending.abort()) } };
}

/** The configuration is the one thing that a dry run shares, so a change would set an acting instance to work. */
export async function whyDryRunMayNotConfigure(shared: Store): Promise<string | undefined> {
  const candidates = await shared.list(['election']);
  return candidates.length > 0
    ? 'This instance is a dry run, and another one acts on the same configuration. Send the change there.'
    : undefined;
}
