import { AFFINITY_ATTRIBUTES } from '../cluster/attributes.ts';
import { canLead } from '../cluster/health.ts';
import { BYTES_PER_GB } from '../cluster/readings.ts';
import type { GeneratedCluster } from './scenario.ts';
import type { ModelCloud } from './solr/cloud.ts';
import type { ModelNode, ModelShard, NodeSpec } from './solr/parts.ts';
import { createCollection } from './solr/populate.ts';

const nodeName = (number: number) => `solr-${number}:8983_solr`;

export function zoneOf({ attributes }: NodeSpec): string | number | undefined {
  return attributes?.get(AFFINITY_ATTRIBUTES.zone);
}

/** Nodes `solr-1` and up, taking the zones in turn, with each collection spread evenly. */
export function generateCluster(
  cloud: ModelCloud,
  { nodes: count, zones, diskGB, collections }: GeneratedCluster,
  nameOf = (index: number) => nodeName(index + 1),
): void {
  const nodes = Array.from({ length: count }, (_, index) => {
    const zone = zones[index % zones.length];
    const attributes = new Map(zone === undefined ? [] : [[AFFINITY_ATTRIBUTES.zone, zone]]);
    return cloud.addNode({ name: nameOf(index), attributes, totalDiskBytes: diskGB * BYTES_PER_GB });
  });
  for (const [name, { sizeGB, ...spec }] of Object.entries(collections))
    createCollection(cloud, { ...spec, name, bytes: sizeGB * BYTES_PER_GB }, nodes, zoneOf).shards.forEach(rotateLead);
}

/** Otherwise one zone would lead every shard. */
function rotateLead(shard: ModelShard, turn: number): void {
  const able = shard.replicas.filter(canLead);
  shard.leader = able[turn % able.length];
  for (const replica of able) replica.isMarkedLeader = replica === shard.leader;
}

/** An empty node under the next free name. */
export function addNodeLike(
  cloud: ModelCloud,
  { attributes, totalDiskBytes, solrVersion }: Omit<NodeSpec, 'name'>,
): ModelNode {
  let number = cloud.state.nodes.size + 1;
  while (cloud.state.nodes.has(nodeName(number))) number++;
  return cloud.addNode({ name: nodeName(number), attributes, totalDiskBytes, solrVersion });
}
