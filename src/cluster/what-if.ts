import { didYouMean } from '../lib/did-you-mean.ts';
import { IP_ATTRIBUTES } from './attributes.ts';
import type { Cluster, Shard } from './cluster.ts';
import { canLead, isUsable, usableLeader } from './health.ts';
import { parseNodeName } from './node-name.ts';
import type { NodeReadings } from './node-readings.ts';
import { replicaCounts } from './occupancy.ts';
import { modelsAcrossZones, nodesInZone, typicalNode, type ZoneHints } from './zones.ts';

export interface WhatIf {
  readonly lose?: readonly string[];
  readonly loseZones?: readonly string[];
  readonly addNodes?: number;
  /** The node that the new ones resemble. Without it or `zone`, they are spread like the nodes that remain. */
  readonly like?: string;
  readonly zone?: string;
}

const DEFAULT_PORT = 8983;

/** The cluster as it would be. Throws an error that names a node or zone that does not exist. */
export function applyWhatIf(cluster: Cluster, whatIf: WhatIf, hints: ZoneHints): Cluster {
  const { lose = [], loseZones = [], addNodes: count = 0, like, zone } = whatIf;
  for (const node of like === undefined ? lose : [...lose, like]) requireLive(cluster, node);
  const lost = [...lose, ...loseZones.flatMap((each) => nodesInZone(cluster, each, hints))];
  if (count === 0) return loseNodes(cluster, lost);
  const model = like ?? (zone === undefined ? undefined : typicalNode(cluster, nodesInZone(cluster, zone, hints)));
  const models =
    model === undefined ? modelsAcrossZones(loseNodes(cluster, lost), count, hints) : Array<string>(count).fill(model);
  // Added first, so that a new node can resemble the one that it replaces.
  return loseNodes(addNodes(cluster, models), lost);
}

/** The cluster once the nodes have died and their shards have elected new leaders. */
export function loseNodes(cluster: Cluster, nodes: readonly string[]): Cluster {
  if (nodes.length === 0) return cluster;
  const lost = new Set(nodes);
  const without = <Value>(map: ReadonlyMap<string, Value>) => new Map([...map].filter(([node]) => !lost.has(node)));
  return electLeaders({ ...cluster, liveNodes: without(cluster.liveNodes), readings: without(cluster.readings) });
}

/** The cluster with an empty node for each of `models`, with that node's attributes, disk and CPUs. */
export function addNodes(cluster: Cluster, models: readonly string[]): Cluster {
  const liveNodes = new Map(cluster.liveNodes);
  const readings = new Map(cluster.readings);
  const loads = new Map(cluster.load?.nodes);
  let number = 0;
  for (const model of models) {
    let name: string;
    do name = `new-${++number}:${parseNodeName(model)?.port ?? DEFAULT_PORT}_solr`;
    while (liveNodes.has(name) || replicaCounts(cluster).has(name));
    liveNodes.set(name, {
      name,
      holdsData: cluster.liveNodes.get(model)?.holdsData ?? true,
      designatedOverseer: false,
    });
    const read = cluster.readings.get(model);
    if (read) readings.set(name, emptied(read));
    const cpus = loads.get(model)?.cpus;
    if (cpus !== undefined) loads.set(name, { cpus, usedCpus: 0, otherCpus: 0 });
  }
  return { ...cluster, liveNodes, readings, ...(cluster.load && { load: { ...cluster.load, nodes: loads } }) };
}

/** Gives each shard without a usable leader its first replica that can lead. */
export function electLeaders(cluster: Cluster): Cluster {
  const elect = (shard: Shard): Shard => {
    if (usableLeader(cluster, shard)) return shard;
    const winner = shard.replicas.find((replica) => canLead(replica) && isUsable(cluster, replica));
    return winner
      ? { ...shard, replicas: shard.replicas.map((each) => ({ ...each, leader: each === winner })) }
      : shard;
  };
  const collections = [...cluster.collections].map(
    ([name, collection]) => [name, { ...collection, shards: collection.shards.map(elect) }] as const,
  );
  return { ...cluster, collections: new Map(collections) };
}

function emptied(readings: NodeReadings): NodeReadings {
  const { freeDiskBytes, totalDiskBytes = Infinity, cores, attributes = [] } = readings;
  const usedBytes = [...cores.values()].reduce((sum, { indexBytes = 0 }) => sum + indexBytes, 0);
  return {
    ...readings,
    freeDiskBytes: freeDiskBytes === undefined ? undefined : Math.min(totalDiskBytes, freeDiskBytes + usedBytes),
    cores: new Map(),
    attributes: new Map([...attributes].filter(([name]) => name !== 'host' && !IP_ATTRIBUTES.includes(name))),
  };
}

function requireLive(cluster: Cluster, node: string): void {
  if (cluster.liveNodes.has(node)) return;
  if (replicaCounts(cluster).has(node)) throw new Error(`Node '${node}' is not live.`);
  const names = [...cluster.liveNodes.keys()];
  const inFull = names.filter((name) => name.startsWith(`${node}:`) || name.startsWith(`${node}_`));
  const advice = inFull.length === 1 ? ` Did you mean '${inFull.join()}'?` : didYouMean(node, names);
  throw new Error(`There is no node '${node}'.${advice}`);
}
