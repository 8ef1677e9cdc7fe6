import { shardLabel, type ReplicaType, type ShardRef } from '../../cluster/cluster.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { REFUSED } from '../checks/check.ts';
import { totalCost } from '../checks/judge.ts';
import { NONE, typeId } from '../ledger/ids.ts';
import { NOT_LIVE, wordFinding, wordNoCopy, type Objection } from '../objection.ts';
import { LedgerCandidate } from '../search/candidate.ts';
import { NodeLoads } from '../search/node-loads.ts';
import { Draft, type PlanRequest } from './draft.ts';

/** What each node says to one more replica of the shard: the willing in order of choice, then the others by name. */
export function explain(request: PlanRequest, ref: ShardRef, replicaType: ReplicaType) {
  const draft = new Draft(request);
  const { inventory, judge } = draft;
  const shard = inventory.shardId(ref);
  if (shard === NONE) throw new RangeError(`${shardLabel(ref)} does not exist`);
  const type = typeId(replicaType);
  const { replicas, state } = inventory.shard(shard);
  const why = replicas.length === 0 && state === 'active' ? undefined : inventory.whyNoCopy(shard);
  // `no-copy`: the shard may take no replica, wherever it would go.
  const ofShard = why === undefined ? [] : [{ code: 'no-copy', text: wordNoCopy({ ...ref, type: replicaType }, why) }];

  const names = new Set([...inventory.nodes, ...replicaCounts(request.cluster).keys()]);
  const all = [...names].sort().map((node) => {
    const objections = objectionsOf(draft, shard, type, inventory.nodeId(node));
    const refusals = objections.filter(({ isStrict }) => isStrict);
    const reasons = [...refusals, ...objections.filter(({ isStrict }) => !isStrict)].map(({ verdict, isStrict }) => ({
      code: verdict.code,
      ...(verdict.rule !== undefined && { rule: verdict.rule }),
      text: `${wordFinding(node, verdict)}${isStrict ? '' : ' (soft)'}`,
    }));
    const isNever = refusals.some(({ verdict }) => verdict.outlook === 'never');
    const verdict = isNever ? 'never' : refusals.length + ofShard.length > 0 ? 'notNow' : 'yes';
    return { node, verdict, reasons: [...ofShard, ...reasons] } as const;
  });

  const order = orderOfChoice(draft, shard, (node) =>
    totalCost(judge.checksOf(inventory.collectionOf(shard)), shard, type, NONE, node),
  );
  const willing = all
    .filter(({ verdict }) => verdict === 'yes')
    .sort((a, b) => order(inventory.nodeId(a.node), inventory.nodeId(b.node)))
    .map((each, index) => ({ ...each, rank: index + 1 }));
  return [...willing, ...all.filter(({ verdict }) => verdict !== 'yes')];
}

function objectionsOf({ inventory, judge }: Draft, shard: number, type: number, node: number) {
  if (node === NONE) return [{ verdict: NOT_LIVE, isStrict: true }];
  const closed: Objection | undefined = judge.isOpen(node) ? undefined : judge.verdict(shard, type, NONE, node);
  if (closed) return [{ verdict: closed, isStrict: true }];
  return judge.checksOf(inventory.collectionOf(shard)).flatMap((check) => {
    const cost = check.cost(shard, type, NONE, node);
    return cost > 0 ? [{ verdict: check.verdict, isStrict: cost === REFUSED }] : [];
  });
}

/** The order in which `Draft.bestTarget` prefers nodes. */
function orderOfChoice(draft: Draft, shard: number, cost: (node: number) => number) {
  const [{ ledger }, ranking] = [draft, draft.rankingFor(shard)];
  const surcharge = ranking[0]?.surcharge;
  const candidate = new LedgerCandidate(ledger);
  const load = (node: number) => (surcharge ? ledger.coresOn(node) + surcharge(candidate.at(shard, node)) : 0);
  const { order } = new NodeLoads(ledger, ranking);
  return (a: number, b: number) => cost(a) - cost(b) || load(a) - load(b) || order(a, b);
}
