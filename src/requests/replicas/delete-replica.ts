import { z } from 'zod';
import { shardLabel, type Cluster, type Collection, type Replica, type Shard } from '../../cluster/cluster.ts';
import { isUsable, usableLeader } from '../../cluster/health.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { flag, numeric } from '../../lib/lenient-values.ts';
import { counted } from '../../lib/words.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import { inLines } from '../in-lines.ts';
import { accept, atMostOne, ofCollection, only, refuse, text } from '../input/accepted-params.ts';
import { collectionName, collectionNamed, replicaNamed, shardNamed } from '../input/look-up.ts';
import type { Job, JobContext } from '../job.ts';
import { Workflow, type Decision } from '../workflow.ts';
import { answerFor, byNode } from './answer.ts';
import { Deletions } from './deletions.ts';

const erases = only(true, "a deleted replica's files always go with it");
const shape = {
  ...ofCollection,
  shard: text.optional(),
  replica: text.optional(),
  count: numeric(z.number().int().positive()).optional(),
  onlyIfDown: flag.default(false),
  deleteIndex: erases,
  deleteDataDir: erases,
  deleteInstanceDir: erases,
};
type Given = z.output<z.ZodObject<typeof shape>>;

export const deleteReplica: Job = {
  action: 'DELETEREPLICA',

  async run(context) {
    const given = accept('DELETEREPLICA', shape, context.params);
    atMostOne(given, 'replica', 'count');
    const report = await new Workflow(context).plan({
      lookUp: () => collectionName(context, given),
      decide: (planningInput, name) => decide(context, given, planningInput, name),
    });
    const nodes = report.operations.flatMap((each) =>
      each.action === 'DELETEREPLICA' ? { node: each.sourceNode } : [],
    );
    return answerFor(context, report, byNode(nodes));
  },
};

async function decide(
  context: JobContext,
  given: Given,
  planningInput: PlanningInput,
  name: string,
): Promise<Decision> {
  const { cluster } = planningInput;
  const collection = collectionNamed(cluster, name);
  const shard = given.shard === undefined ? undefined : shardNamed(collection, given.shard);
  const deletions = await Deletions.open(context, planningInput, 'DELETEREPLICA was requested');

  if (given.count !== undefined) {
    for (const each of shard ? [shard] : collection.shards.filter(({ state }) => state === 'active')) {
      const followers = mostDispensableFirst(cluster, collection, each);
      const candidates = given.onlyIfDown ? followers.filter((replica) => isDown(cluster, replica)) : followers;
      await deleteSome(deletions, each, candidates, given.count, given.onlyIfDown);
    }
  } else {
    if (!shard || given.replica === undefined) refuse(`DELETEREPLICA needs 'shard' and 'replica', or 'count'.`);
    const replica = replicaNamed(`${collection.name}/${shard.name}`, [shard], given.replica);
    if (given.onlyIfDown && !isDown(cluster, replica))
      refuse(`onlyIfDown is set, and ${replica.name} of ${shardLabel(replica)} is ${replica.state}.`);
    const refusal = await deletions.add(replica);
    if (refusal) refuse(refusal);
  }
  if (!given.onlyIfDown) return { operations: deletions.operations };
  // The replica may come back while its delete waits its turn.
  const condition = (node: string) => (cluster.liveNodes.has(node) ? { sourceDown: true } : { sourceLost: true });
  return { operations: deletions.operations.map((each) => ({ ...each, ...condition(each.sourceNode) })) };
}

/** A crashed node's replicas still say `active`. */
function isDown({ liveNodes }: Cluster, { node, state }: Replica): boolean {
  return !liveNodes.has(node) || state === 'down' || state === 'recovery_failed';
}

async function deleteSome(deletions: Deletions, shard: Shard, candidates: Replica[], count: number, areDown: boolean) {
  const refusals: string[] = [];
  let taken = 0;
  for (const replica of candidates) {
    const refusal = await deletions.add(replica);
    if (refusal) refusals.push(refusal);
    else if (++taken === count) return;
  }
  const which = areDown ? 'that are down' : 'besides its leader';
  const headline = `${shard.collection}/${shard.name} cannot lose ${counted(count, 'replica')}: it can spare ${taken} ${which}.`;
  refuse(inLines([headline, ...refusals]));
}

/** Without the leader: the unusable, then the surplus of a type, those that share a node, those on the fullest nodes. */
function mostDispensableFirst(cluster: Cluster, { wantedReplicas }: Collection, shard: Shard): Replica[] {
  const cores = replicaCounts(cluster);
  const leader = usableLeader(cluster, shard);
  const alike = (test: (other: Replica) => boolean) => shard.replicas.filter(test).length;
  const left = shard.replicas.filter((replica) => replica !== leader).reverse();
  const ordered: Replica[] = [];
  const stays = (other: Replica) => !ordered.includes(other);
  const surplus = ({ type }: Replica) => alike((other) => stays(other) && other.type === type) - wantedReplicas[type];
  const crowd = ({ node }: Replica) => alike((other) => stays(other) && other.node === node);
  // Each choice changes what the shard has too much of.
  while (left.length > 0) {
    left.sort(
      (a, b) =>
        Number(isUsable(cluster, a)) - Number(isUsable(cluster, b)) ||
        surplus(b) - surplus(a) ||
        crowd(b) - crowd(a) ||
        (cores.get(b.node) ?? 0) - (cores.get(a.node) ?? 0),
    );
    ordered.push(...left.splice(0, 1));
  }
  return ordered;
}
