import { spoken } from '../lib/words.ts';
import type { Log } from '../ports/runtime.ts';
import type { Restart } from './record.ts';

const MOST_OBSTACLES = 20;
const MOST_OBSTACLES_IN_ALL = 1000;
const LONGEST_OBSTACLE = 400;
const MOST_NODES_AWAITED = 3;

/** With the lists cut short, so that the restarts of a thousand nodes fit one record. */
export function withinRecord(restarts: readonly Restart[]): Restart[] {
  const most = Math.max(1, Math.min(MOST_OBSTACLES, Math.floor(MOST_OBSTACLES_IN_ALL / restarts.length)));
  return restarts.map((restart) => {
    const all = [...new Set(restart.obstacles)];
    const obstacles = all
      .slice(0, all.length > most + 1 ? most : undefined)
      .map((text) => text.slice(0, LONGEST_OBSTACLE));
    if (all.length > obstacles.length) obstacles.push(`And ${all.length - obstacles.length} more`);
    return { ...restart, obstacles, waitsFor: restart.waitsFor.slice(0, MOST_NODES_AWAITED) };
  });
}

export function tellChanges(log: Log, before: readonly Restart[], after: readonly Restart[]): void {
  const earlier = new Map(before.map((restart) => [restart.id, restart]));
  for (const { id, node, state, obstacles, waitsFor, turn, leaseMs } of after) {
    const [fields, last, why] = [{ node, restart: state }, earlier.get(id), obstacles.join('. ')];
    const isStuck = state === 'waiting' && !turn && waitsFor.length === 0 && obstacles[0] !== last?.obstacles[0];
    if (isStuck) log.info(fields, `${node} may not restart yet. ${why}`);
    if (state === last?.state) continue;
    if (state === 'granted') log.info(fields, `${node} may restart, and has ${spoken(leaseMs)} to be back`);
    if (state === 'done') log.info(fields, `${node} has restarted, and its replicas are active`);
    if (state === 'failed') log.warn(fields, `The restart of ${node} has failed. ${why}`);
  }
}
