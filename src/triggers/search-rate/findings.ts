import type { Replica, ReplicaType } from '../../cluster/cluster.ts';
import { isSpare } from '../load/intent.ts';
import { HEADROOM, type SearchRateParameters } from './parameters.ts';
import type { NodeLoad, SearchLoads, ShardLoad } from './survey.ts';

/** A shard or node that is past a bound, and about which something can be done. */
export type Finding =
  | { readonly kind: 'hotShard'; readonly load: ShardLoad; readonly adds: number }
  | { readonly kind: 'coldShard'; readonly load: ShardLoad; readonly spare: readonly Replica[] }
  | { readonly kind: 'hotNode' | 'coldNode'; readonly load: NodeLoad };

export function asHotShard(load: ShardLoad, { aboveRate = Infinity, maxOps }: SearchRateParameters): Finding {
  const expected = load.replicas.length + load.recovering;
  const needed = aboveRate > 0 ? Math.floor(load.sureTotal / aboveRate) + 1 : Infinity;
  return { kind: 'hotShard', load, adds: Math.min(maxOps, needed - expected) };
}

/** Undefined when the cold shard can spare no replica after all. */
export function asColdShard(load: ShardLoad, survey: SearchLoads, config: SearchRateParameters): Finding | undefined {
  const spare = spareReplicas(load, survey, config);
  return spare.length > 0 ? { kind: 'coldShard', load, spare } : undefined;
}

export function judgeNode(load: NodeLoad, config: SearchRateParameters): Finding | undefined {
  const { aboveNodeRate = Infinity, belowNodeRate = -Infinity, belowNodeOp, node = load.subject } = config;
  if (node !== load.subject) return undefined;
  if (load.total > aboveNodeRate) return { kind: 'hotNode', load };
  const isCold = belowNodeOp !== undefined && load.isFormed && load.total < belowNodeRate;
  return isCold ? { kind: 'coldNode', load } : undefined;
}

/** The fewest replicas that serve the shard's load without bringing it, or one of its nodes, near an upper bound. */
export function replicasNeeded(load: ShardLoad, { nodes }: SearchLoads, config: SearchRateParameters): number {
  const { aboveRate = Infinity, aboveNodeRate = Infinity } = config;
  let bearable = HEADROOM * aboveRate;
  for (const { replica, rate } of load.replicas) {
    const others = (nodes.get(replica.node)?.total ?? rate) - rate;
    bearable = Math.min(bearable, Math.max(rate, HEADROOM * aboveNodeRate - others));
  }
  if (load.total === 0) return 1;
  return bearable > 0 ? Math.max(1, Math.ceil(load.total / bearable)) : Infinity;
}

/** The cold replicas, those of a type that the collection did not ask for first, and then the coldest. */
export function coldReplicas({ replicas, collection }: ShardLoad, { belowRate = -Infinity }: SearchRateParameters) {
  const surplus = (type: ReplicaType) =>
    Number(replicas.filter(({ replica }) => replica.type === type).length > collection.wantedReplicas[type]);
  return replicas
    .filter(({ rate }) => rate < belowRate)
    .sort((a, b) => surplus(b.replica.type) - surplus(a.replica.type) || a.rate - b.rate);
}

function spareReplicas(load: ShardLoad, survey: SearchLoads, config: SearchRateParameters): Replica[] {
  const most = Math.min(config.maxOps, load.replicas.length - replicasNeeded(load, survey, config));
  let remaining = load.replicas.map(({ replica }) => replica);
  const spare: Replica[] = [];
  for (const { replica } of coldReplicas(load, config)) {
    if (spare.length >= most || !isSpare(replica, remaining, load.collection, config.minReplicas)) continue;
    spare.push(replica);
    remaining = remaining.filter((other) => other !== replica);
  }
  return spare;
}
