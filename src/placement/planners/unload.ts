import { deletionOf } from '../../cluster/change.ts';
import type { Replica } from '../../cluster/cluster.ts';
import { REFUSED } from '../checks/check.ts';
import { totalCost } from '../checks/judge.ts';
import { NONE, typeId } from '../ledger/ids.ts';
import { wordNoCopy, wordNoTarget, wordRefusal } from '../objection.ts';
import { NodeLoads } from '../search/node-loads.ts';
import type { Draft } from './draft.ts';

// Single steps for a caller that picks the replicas itself, and knows of limits that no placement rule states.

/** Why a step was not added to the draft. */
export type Refusal = { readonly refusal: string };

/**
 * Moves the replica, or adds one like it, to the best of the nodes that `takes` it, and returns that node.
 * `whyNotTaken` words a refusal when the rules would allow only other nodes.
 */
export function draftCopy(
  draft: Draft,
  replica: Replica,
  step: { action: 'MOVEREPLICA' | 'ADDREPLICA'; reason: string; takes: (node: string) => boolean; whyNotTaken: string },
): string | Refusal {
  const { inventory, ledger, judge } = draft;
  const shard = inventory.shardId(replica);
  const whyNoCopy = inventory.whyNoCopy(shard);
  if (whyNoCopy !== undefined) return { refusal: wordNoCopy(replica, whyNoCopy) };
  const id = inventory.replicaId(shard, 'name', replica.name);
  const from = step.action === 'MOVEREPLICA' ? ledger.nodeOf(id) : NONE;
  const type = typeId(replica.type);
  const checks = judge.checksOf(inventory.collectionOf(shard));
  draft.pace.spend(inventory.nodes.length * (checks.length + 5));

  const allowed = inventory.nodes
    .map((name, node) => {
      const isOpen = judge.isOpen(node) && name !== replica.node;
      return { name, node, cost: isOpen ? totalCost(checks, shard, type, from, node) : REFUSED };
    })
    .filter(({ cost }) => cost !== REFUSED);
  if (allowed.length === 0) return { refusal: wordNoTarget(replica, judge.refusals(shard, type, from)) };
  const { order } = new NodeLoads(ledger, draft.rankingFor(shard));
  const [best] = allowed
    .filter(({ name }) => step.takes(name))
    .sort((a, b) => a.cost - b.cost || order(a.node, b.node));
  if (!best) return { refusal: step.whyNotTaken };
  if (from === NONE) draft.add(shard, type, best.node, step.reason);
  else draft.move(id, best.node, step.reason);
  return best.name;
}

/** Deletes the replica, unless that breaks a strict rule. */
export function draftDelete(draft: Draft, replica: Replica, reason: string): Refusal | undefined {
  const { inventory, ledger, judge } = draft;
  const change = deletionOf(replica, reason);
  const shardId = inventory.shardId(replica);
  const id = inventory.replicaId(shardId, 'name', replica.name);
  draft.pace.spend(judge.checks.length + 20);
  const verdict = judge.verdict(shardId, typeId(replica.type), ledger.nodeOf(id), NONE);
  if (verdict) return { refusal: wordRefusal(change, verdict) };
  ledger.move(id, NONE);
  draft.placement.changes.push(change);
  return undefined;
}
