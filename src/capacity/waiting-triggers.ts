import { replicaWithoutTarget } from '../placement/objection.ts';
import type { TriggerStatus } from '../responses/status.ts';

/** What these ask for follows from no rule, so only their refusals tell of it. */
const ADDING_FOR_LOAD = new Set(['searchRate', 'metric', 'load']);

/** The triggers for which status advises adding a node, and the replicas that they have found no node for. */
export function waitingForNodes(triggers: readonly TriggerStatus[]) {
  const waiting = triggers.filter(
    ({ event, current }) => ADDING_FOR_LOAD.has(event) && current?.reasons.some((text) => /\badd a node/i.test(text)),
  );
  const replicas = waiting.flatMap(
    ({ current }) => current?.reasons.flatMap((it) => replicaWithoutTarget(it) ?? []) ?? [],
  );
  return {
    wanted: [...new Map(replicas.map((replica) => [JSON.stringify(replica), replica])).values()],
    doubts: waiting.map(({ name }) => `trigger ${name} has found no node for its work`),
  };
}
