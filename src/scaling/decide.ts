import type { Cluster } from '../cluster/cluster.ts';
import { counted, cutShort, listed } from '../lib/words.ts';
import type { NodeProvider, ProviderLimits } from '../ports/node-provider.ts';
import type { CapacityReport } from '../responses/placement.ts';
import { presentNodes } from './census.ts';
import type { Fleet, Order } from './record.ts';

const LONGEST_REASON = 1000;

export type Demand = Pick<CapacityReport, 'desiredNodes' | 'neededNodes' | 'reason' | 'zones' | 'removable'>;

export interface Situation {
  readonly cluster: Cluster;
  readonly fleet: Fleet;
  readonly demand: Demand;
  readonly limits: ProviderLimits;
  /** The provider's count. */
  readonly size: number;
  /** Nodes that it counts, that are not in the cluster, and that may yet return, such as a pod that restarts. */
  readonly returning: number;
  readonly stopOrder: NodeProvider['stopOrder'];
}

export type Wish = Pick<Order, 'kind' | 'count' | 'zone' | 'nodes' | 'reason'>;

export interface Decision {
  readonly wish?: Wish;
  /** Why there is no wish, although the cluster should have another size. */
  readonly obstacle?: string;
  /** The obstacle stays until an operator acts. */
  readonly isProblem?: boolean;
}

/** How many more nodes are needed than serve or are on their way. A node that never joined is not ordered again. */
export function lackingNodes({ cluster, fleet, demand, limits, returning }: Omit<Situation, 'size'>): number {
  // The desired count lags behind a fall, and so would replace a node that an operator drains because it is spare.
  const needed = Math.max(limits.minNodes, Math.min(demand.desiredNodes, demand.neededNodes));
  return needed - servingNodes(cluster, fleet).length - fleet.starting.length - returning;
}

/** The next order that brings the cluster nearer to the desired count, within the limits. */
export function decide(situation: Situation): Decision {
  const { cluster, fleet, size } = situation;
  const present = presentNodes(cluster, fleet).length;
  if (size < present) {
    const obstacle = `it counts ${counted(size, 'node')}, and the cluster has ${present}. Every data node must be one of its own`;
    return { obstacle, isProblem: true };
  }
  const lacking = lackingNodes(situation);
  // A count that lags behind our last order must not make room for another.
  const owned = Math.max(size, present + fleet.starting.length) + fleet.stopping.length;
  return lacking > 0 ? scaleOut(situation, lacking, owned) : scaleIn(situation, owned - present);
}

function scaleOut({ cluster, fleet, demand, limits }: Situation, lacking: number, owned: number): Decision {
  const { maxNodes, minNodes, step = Infinity } = limits;
  const leaving = fleet.stopping.filter(({ isOverdue }) => !isOverdue).map(({ node }) => node);
  // A pod that is started again at once has the same name, and would never be seen to leave.
  if (leaving.length > 0) return { obstacle: `${listed(leaving)} must leave first` };
  const room = maxNodes - owned;
  if (room <= 0)
    return { obstacle: `the cluster lacks ${counted(lacking, 'node')}, and maxNodes is ${maxNodes}`, isProblem: true };
  const stride = step - fleet.starting.filter(({ isOverdue }) => !isOverdue).length;
  if (stride <= 0) return { obstacle: `step is ${step}, and so many nodes are starting` };

  const zones = demand.zones.map(({ zone, desiredNodes, presentNodes: there }) => {
    const nodes = there + fleet.starting.filter((each) => each.zone === zone).length;
    return { zone, nodes, short: desiredNodes - nodes };
  });
  const [neediest] = zones.toSorted((a, b) => b.short - a.short || a.nodes - b.nodes);
  const count = Math.min(lacking, room, stride, neediest ? Math.max(1, neediest.short) : Infinity);
  const isForMinimum = demand.neededNodes <= servingNodes(cluster, fleet).length;
  const reason = isForMinimum ? `minNodes is ${minNodes}.` : cutShort(demand.reason, LONGEST_REASON);
  return { wish: { kind: 'start', count, zone: neediest?.zone ?? null, nodes: [], reason } };
}

/** `absent`: the provider's nodes that are not in the cluster. */
function scaleIn({ cluster, fleet, demand, limits, returning, stopOrder }: Situation, absent: number): Decision {
  const serving = servingNodes(cluster, fleet);
  const surplus = serving.length - Math.max(limits.minNodes, demand.desiredNodes, demand.neededNodes);
  const due = demand.removable.filter((each) => each.due && serving.includes(each.node)).map(({ node }) => node);
  if (surplus <= 0 || due.length === 0) return {};
  if (fleet.starting.length + returning > 0 || (stopOrder && absent > 0))
    return { obstacle: 'no node is stopped while another is missing' };
  if (serving.length < presentNodes(cluster, fleet).length) return { obstacle: 'a node is being drained already' };

  const inTurn = stopOrder?.(serving) ?? due;
  const firstToStay = inTurn.findIndex((node) => !due.includes(node));
  const nodes = inTurn.slice(0, Math.min(surplus, limits.step ?? Infinity, firstToStay < 0 ? Infinity : firstToStay));
  if (nodes.length === 0) return { obstacle: `it cannot stop ${listed(due)}, but only its last node` };
  const reason = cutShort(demand.reason, LONGEST_REASON);
  return { wish: { kind: 'stop', count: nodes.length, zone: null, nodes, reason } };
}

function servingNodes(cluster: Cluster, fleet: Fleet): string[] {
  return presentNodes(cluster, fleet).filter((node) => !cluster.drains?.has(node));
}
