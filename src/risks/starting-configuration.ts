import type { Cluster } from '../cluster/cluster.ts';
import { liveNodeNames } from '../cluster/live-nodes.ts';
import { replicasOn } from '../cluster/occupancy.ts';
import { BYTES_PER_GB, indexBytesOf } from '../cluster/readings.ts';
import { compileModel } from '../placement/compile.ts';
import { findViolations } from '../placement/policy/violations.ts';
import { parseRules, type PlacementRules } from '../placement/rules.ts';

/** Copying more than this takes longer than most outages last, so it pays to wait. */
const LARGE_NODE_BYTES = 100 * BYTES_PER_GB;

/** Repairs run by themselves, and filling a new node asks first. Rules that the operator has set are left alone. */
export function startingConfiguration(
  cluster: Cluster,
  rules: PlacementRules,
  zoneAttribute: string | undefined,
): Record<string, unknown> {
  const bytesOn = (node: string) =>
    replicasOn(cluster, node).reduce((sum, { core }) => sum + (indexBytesOf(cluster.readings.get(node), core) ?? 0), 0);
  const waitFor = liveNodeNames(cluster).some((node) => bytesOn(node) > LARGE_NODE_BYTES) ? '20m' : '5m';
  const filling = { name: 'fill_new_nodes', event: 'nodeAdded', waitFor: '2m', requireApproval: true };
  const triggers = [
    { name: 'repair_lost_nodes', event: 'nodeLost', waitFor },
    { name: 'rebuild_lost_replicas', event: 'replicaLost', waitFor },
    ...(compileModel(cluster, rules).forbidsBalancing ? [] : [filling]),
  ];
  const spread = { 'cluster-policy': [{ replica: '#EQUAL', shard: '#EACH', [zoneAttribute ?? 'node']: '#EACH' }] };
  // A cluster that is spread over its zones today can be held to that.
  const isSpread =
    zoneAttribute !== undefined &&
    rules.clusterPolicy.length === 0 &&
    findViolations(cluster, parseRules(spread).rules).length === 0;
  return { ...(isSpread && { 'set-cluster-policy': spread['cluster-policy'] }), 'set-trigger': triggers };
}
