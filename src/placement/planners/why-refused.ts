import { describeChange, type ChangeInFlight } from '../../cluster/change.ts';
import type { LedgerStep } from '../checks/check.ts';
import { refusalOfAll, type ReplicaStep } from '../checks/together.ts';
import { NONE, typeId } from '../ledger/ids.ts';
import { bytesArrived } from '../ledger/in-flight.ts';
import { NOT_LIVE, wordRefusal } from '../objection.ts';
import { Draft, type PlanRequest } from './draft.ts';

type Arrival = ChangeInFlight & { readonly targetNode: string };

/**
 * Why the change would break a strict rule, overfill a disk or target a node that takes no replicas, once the changes
 * in flight are complete. The change itself may be among those, as the same object or under the same `core`.
 * With `request.together`, a change of a swap is judged by the end state of the whole swap.
 */
export function whyRefused(request: PlanRequest, change: ChangeInFlight): string | undefined {
  if (request.together?.length) return whySwapRefused(request, change, request.together);
  const inFlight = request.inFlight.filter((other) => !isSame(other, change));
  const draft = new Draft({ ...request, inFlight });
  const { inventory, ledger, judge, busy } = draft;
  const shard = inventory.shardId(change);
  if (shard === NONE) return `Cannot ${describeChange(change)}: the shard does not exist.`;

  const source = change.action === 'ADDREPLICA' ? NONE : inventory.replicaId(shard, 'name', change.replica);
  if (busy.has(source)) return `Cannot ${describeChange(change)} now: another operation is changing that replica.`;
  const from = source === NONE ? NONE : ledger.nodeOf(source);
  let to = NONE;
  if (change.action !== 'DELETEREPLICA') {
    to = inventory.nodeId(change.targetNode);
    if (to === NONE) return wordRefusal(change, NOT_LIVE);
    forgetCopy(draft, change, shard, to);
  }
  const verdict = judge.verdict(shard, typeId(change.type), from, to);
  return verdict && wordRefusal(change, verdict);
}

function isSame(a: ChangeInFlight, b: ChangeInFlight): boolean {
  return a === b || (a.core !== undefined && a.core === b.core);
}

/** A change that is taken up again must not be refused for its own copy. */
function forgetCopy({ inventory, ledger }: Draft, change: Arrival, shard: number, target: number): void {
  const copy = inventory.replicaId(shard, 'core', change.core);
  if (copy === NONE) return;
  ledger.move(copy, NONE);
  ledger.reserveBytes(target, -bytesArrived(ledger, change));
}

/** A partner that cannot be made refuses the change too: half a swap would leave a rule broken. */
function whySwapRefused(request: PlanRequest, asking: ChangeInFlight, partners: readonly ChangeInFlight[]) {
  const members = [asking, ...partners.filter((partner) => !isSame(partner, asking))];
  const inFlight = request.inFlight.filter((other) => !members.some((member) => isSame(other, member)));
  const draft = new Draft({ ...request, inFlight });
  const { inventory, ledger, judge, busy } = draft;
  const blame = (change: ChangeInFlight, refusal: string) =>
    change === asking ? refusal : `Cannot ${describeChange(asking)} without the rest of its swap. ${refusal}`;
  const steps: (ReplicaStep & { change: ChangeInFlight })[] = [];
  const done: LedgerStep[] = [];
  for (const change of members) {
    const cannot = (why: string) => blame(change, `Cannot ${describeChange(change)}${why}.`);
    if (change.action === 'DELETEREPLICA') return cannot(': a delete is never part of a swap');
    const shard = inventory.shardId(change);
    if (shard === NONE) return cannot(': the shard does not exist');
    const to = inventory.nodeId(change.targetNode);
    if (to === NONE) return blame(change, wordRefusal(change, NOT_LIVE));
    const isMove = change.action === 'MOVEREPLICA';
    const replica = isMove ? inventory.replicaId(shard, 'name', change.replica) : NONE;
    if (busy.has(replica)) return cannot(' now: another operation is changing that replica');
    const step = { shard, type: typeId(change.type), from: isMove ? inventory.nodeId(change.sourceNode) : NONE, to };
    if (isMove && replica === NONE) {
      if (ledger.replicasOfShardOn(shard, to) === 0) return cannot(': the replica is gone');
      done.push(step);
    } else {
      forgetCopy(draft, change, shard, to);
      steps.push({ ...step, replica, change });
    }
  }
  const refusal = refusalOfAll(ledger, judge, steps, done);
  const refused = refusal?.step?.change ?? asking;
  return refusal && blame(refused, wordRefusal(refused, refusal.verdict));
}
