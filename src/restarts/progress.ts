import type { Cluster, Instant } from '../cluster/cluster.ts';
import { spoken } from '../lib/words.ts';
import type { NodeLives } from '../ports/node-lives.ts';
import type { Solr } from '../ports/solr.ts';
import { inspectAfter, type InspectionPorts } from './inspection.ts';
import { needOf, shardsOn } from './obstacles.ts';
import type { Restart } from './record.ts';

export interface ProgressPorts extends InspectionPorts {
  readonly solr: Pick<Solr, 'probeCore' | 'startTimeOf'>;
  readonly lives: NodeLives;
}

/** A restart that has been granted, as it stands now. */
export async function followGrant(
  ports: ProgressPorts,
  restart: Restart,
  cluster: Cluster,
  now: Instant,
): Promise<Restart> {
  const { state, obstacles } = await stateOf(ports, restart, cluster);
  const ended = { turn: undefined, endedAt: now };
  if (state === 'done') return { ...restart, ...ended, state, obstacles };
  if (now < (restart.until ?? 0)) return { ...restart, state, obstacles };
  const what = state === 'granted' ? 'restarted' : 'back with all its replicas';
  return {
    ...restart,
    ...ended,
    state: 'failed',
    obstacles: [`It was not ${what} within ${spoken(restart.leaseMs)}`, ...obstacles],
  };
}

async function stateOf(
  ports: ProgressPorts,
  restart: Restart,
  cluster: Cluster,
): Promise<Pick<Restart, 'state' | 'obstacles'>> {
  const { node } = restart;
  const session = await ports.lives.sessionOf(node);
  if (session === restart.session && restart.state === 'granted') return stillGranted(cluster, node);
  if (session === undefined) return { state: 'recovering', obstacles: ['It is not live'] };
  // A node that only lost its session, as in a long garbage collection, may still be about to be restarted.
  if (restart.startTime !== undefined) {
    const startTime = await ports.solr.startTimeOf(node);
    if (startTime === restart.startTime) return stillGranted(cluster, node);
    if (startTime === undefined) return { state: 'recovering', obstacles: ['It does not answer'] };
  }
  const obstacles = await inspectAfter(ports, cluster, node);
  return { state: obstacles.length > 0 ? 'recovering' : 'done', obstacles };
}

/** The grant is not taken back, since the node may be going down already. Whoever has not begun sees the obstacles. */
function stillGranted(cluster: Cluster, node: string): Pick<Restart, 'state' | 'obstacles'> {
  const needs = shardsOn(cluster, node).flatMap((view) => needOf(view, node, cluster.inMaintenance ?? new Set()) ?? []);
  return { state: 'granted', obstacles: needs.map(({ words }) => words) };
}
