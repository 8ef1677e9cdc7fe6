import type { LeaderChange } from '../../cluster/change.ts';
import { shardLabel, type Cluster, type Collection, type Replica, type ShardRef } from '../../cluster/cluster.ts';
import { isBeingBuilt } from '../../cluster/health.ts';
import { CpuBounds } from '../cpu/bounds.ts';
import { keepingLevel } from '../cpu/keep-level.ts';
import { levelCpu } from '../cpu/level-cpu.ts';
import type { PlanRequest } from '../planners/draft.ts';
import { finish } from '../work.ts';
import { activeLeader, isPreferred, isRecovering, moveOf, successorsOf } from './hand-overs.ts';
import { levelSeats, type Seat } from './seats.ts';

const PREFERRED = 'the replica is the preferredLeader';

export interface LevellingOptions {
  readonly includes?: (collection: Collection) => boolean;
  /** The labels of shards to leave alone. */
  readonly busy?: ReadonlySet<string>;
}

/**
 * The fewest moves that give each preferredLeader its shard, and leave the nodes' counts of leaders as level as the
 * layout allows. A leader that is left alone still counts for its node.
 */
export function levelLeaders(cluster: Cluster, { includes, busy }: LevellingOptions = {}): LeaderChange[] {
  const numbers = new Map([...cluster.liveNodes.keys()].sort().map((node, number) => [node, number]));
  const numberOf = ({ node }: Replica) => numbers.get(node) ?? 0;
  const seats: (Seat & { leader: Replica; candidates: readonly Replica[] })[] = [];
  for (const collection of cluster.collections.values()) {
    const isIncluded = includes?.(collection) ?? true;
    const splitting = new Set(collection.shards.filter(isBeingBuilt).map(({ parent }) => parent));
    for (const shard of collection.shards) {
      const leader = activeLeader(cluster, shard);
      if (!leader) continue;
      const mayMove =
        isIncluded && !splitting.has(shard.name) && !busy?.has(shardLabel(leader)) && !isRecovering(cluster, shard);
      const able = mayMove ? [leader, ...successorsOf(cluster, shard, leader)] : [leader];
      const preferred = able.find(isPreferred);
      const candidates = preferred ? [preferred] : able;
      seats.push({ leader, candidates, nodes: candidates.map(numberOf) });
    }
  }
  const chosen = levelSeats(seats, numbers.size);
  return seats.flatMap(({ leader, candidates }, index) => {
    const successor = candidates.find((replica) => numberOf(replica) === chosen[index]) ?? leader;
    if (successor === leader) return [];
    return moveOf(leader, successor, isPreferred(successor) ? PREFERRED : 'the leaders are not level');
  });
}

/** `levelLeaders`, around the shards whose replicas are being changed. Where CPU is kept level, that comes first. */
export function rebalanceLeaders(request: PlanRequest): LeaderChange[] {
  const { cluster, inFlight, includes, maxOperations } = request;
  const around = (changes: readonly ShardRef[]) =>
    levelLeaders(cluster, { includes, busy: new Set(changes.map(shardLabel)) });
  if (!cluster.load?.isLevelled) return around(inFlight).slice(0, maxOperations);
  const bounds = new CpuBounds(request);
  const forCpu = finish(levelCpu(request, { leaders: true }, bounds)).filter((each) => each.action === 'MOVELEADER');
  const forCounts = keepingLevel(bounds, around([...inFlight, ...forCpu]), ({ reason }) => reason === PREFERRED);
  return [...forCpu, ...forCounts].slice(0, maxOperations);
}

/** A move for each shard that the node leads and another node can: to the preferredLeader, else to who leads least. */
export function leadersOff(cluster: Cluster, node: string): LeaderChange[] {
  const leads = new Map<string, number>();
  const leadsOf = (replica: Replica) => leads.get(replica.node) ?? 0;
  const own: { leader: Replica; successors: Replica[] }[] = [];
  for (const shard of [...cluster.collections.values()].flatMap(({ shards }) => shards)) {
    const leader = activeLeader(cluster, shard);
    if (leader) leads.set(leader.node, leadsOf(leader) + 1);
    if (leader?.node !== node) continue;
    const able = successorsOf(cluster, shard, leader).filter((replica) => replica.node !== node);
    own.push({ leader, successors: able.some(isPreferred) ? able.filter(isPreferred) : able });
  }
  // The shards without a choice go first, so that the others can make up for them.
  own.sort((a, b) => a.successors.length - b.successors.length);
  return own.flatMap(({ leader, successors }) => {
    const [successor] = successors.sort((a, b) => leadsOf(a) - leadsOf(b));
    if (!successor) return [];
    leads.set(successor.node, leadsOf(successor) + 1);
    return moveOf(leader, successor, `${node} is giving up its leaders`);
  });
}
