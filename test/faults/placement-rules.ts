import type { Entry } from '../../src/operations/entry.ts';
import type { ShardView, SolrCall } from '../../src/operations/observation.ts';
import { zoneOf } from '../../src/simulator/generate.ts';
import { freeBytesOn, type ModelNode } from '../../src/simulator/solr/parts.ts';
import { ZONE, type Rule } from './setup.ts';
import type { World } from './world.ts';

/** What others did a moment ago may not have been seen yet. */
const INTRUSION_MS = 60_000;
/** Indexes grow between two readings. */
const DISK_SLACK_BYTES = 0.3 * 2 ** 30;

export interface Placing {
  readonly call: Extract<SolrCall, { action: 'ADDREPLICA' }>;
  readonly entry: Entry;
  /** The journal's other entries. */
  readonly others: readonly Entry[];
  readonly view: ShardView;
  readonly rules: readonly Rule[];
  readonly draining: readonly string[];
}

/** Safety rule 5. */
export function judgeTarget(world: World, { call, entry, others, view, rules, draining }: Placing): string | undefined {
  const node = world.cloud.state.nodes.get(call.node);
  if (!node || !view.liveNodes.has(call.node)) return 'rule 5: the target is not live';
  if (draining.includes(call.node)) return 'rule 5: the target is being drained';
  const { operation } = entry;
  // Such operations keep the rules only together, or leave the layout as it is.
  if (('swap' in operation && operation.swap) || ('sourceNode' in operation && operation.sourceNode === call.node))
    return undefined;
  const mayShare = 'sharing' in operation && operation.sharing;
  if (!mayShare && view.shard.replicas.some((replica) => replica.node === call.node))
    return 'rule 5: the target already holds the shard';

  const isSettled =
    world.clock.now() - world.intrudedAt > INTRUSION_MS && !others.some(({ split, call }) => split ?? call);
  const sourceZone = 'sourceNode' in operation && zoneOf(world.cloud.state.nodes.get(operation.sourceNode) ?? node);
  const broken = rules.find((rule) =>
    'cores' in rule
      ? isSettled && coresAtTheEnd(node, others) + 1 >= Number(rule.cores.slice(1))
      : rule.collection === call.collection && rule[ZONE] === zoneOf(node) && sourceZone !== rule[ZONE],
  );
  if (broken) return `rule 5: it breaks ${JSON.stringify(broken)}`;
  const neededBytes = world.cloud.state.shard(call)?.bytes ?? 0;
  return isSettled && neededBytes > Math.max(0, freeBytesOn(node)) + DISK_SLACK_BYTES
    ? 'rule 5: the disk has no room'
    : undefined;
}

function coresAtTheEnd(node: ModelNode, others: readonly Entry[]): number {
  const cores = new Set([...node.replicas].map(({ core }) => core));
  for (const { operation, phase, core } of others) {
    if (core && 'targetNode' in operation && operation.targetNode === node.name)
      cores[phase === 'undoing' ? 'delete' : 'add'](core);
    for (const { name, shard, core: held } of node.replicas) {
      const isOfShard = shard.collection.name === operation.collection && shard.name === operation.shard;
      if (isOfShard && (operation.action === 'DELETESHARD' || ('replica' in operation && operation.replica === name)))
        cores.delete(held);
    }
  }
  return cores.size;
}
