import type { z } from 'zod';
import { describeChange, leavingBy } from '../../cluster/change.ts';
import type { Collection, Replica } from '../../cluster/cluster.ts';
import { whyNoCopy } from '../../cluster/health.ts';
import { flag } from '../../lib/lenient-values.ts';
import { compileModel } from '../../placement/compile.ts';
import { whyRefused } from '../../placement/planner.ts';
import { endState, type PlanningInput } from '../../placement/planning-input.ts';
import { pluginVeto } from '../../placement/plugins/vetoes.ts';
import { accept, eitherName, ofCollection, refuse, text, timeout, waiting } from '../input/accepted-params.ts';
import { collectionName, collectionNamed, knownNode, liveNode, replicaNamed, shardNamed } from '../input/look-up.ts';
import type { Job } from '../job.ts';
import { Workflow, type Decision } from '../workflow.ts';
import { answerFor } from './answer.ts';

const shape = {
  ...ofCollection,
  ...waiting,
  shard: text.optional(),
  replica: text.optional(),
  sourceNode: text.optional(),
  fromNode: text.optional(),
  targetNode: text,
  /** It only permits a short cut on shared storage, and SolrJ always sends it. */
  inPlaceMove: flag.optional(),
  timeout,
};
type Given = z.output<z.ZodObject<typeof shape>>;

export const moveReplica: Job = {
  action: 'MOVEREPLICA',

  async run(context) {
    const given = accept('MOVEREPLICA', shape, context.params);
    const report = await new Workflow(context).plan({
      lookUp: () => collectionName(context, given),
      decide: (planningInput, name) => decide(given, planningInput, name),
    });
    const moved = report.operations.flatMap((move) =>
      move.action === 'MOVEREPLICA'
        ? `moved replica=${move.replica} at node=${move.sourceNode} to replica=${move.newCore} at node=${move.targetNode}`
        : [],
    );
    return answerFor(context, report, `MOVEREPLICA action completed successfully, ${moved.join()}`);
  },
};

function decide(given: Given, planningInput: PlanningInput, name: string): Decision {
  const { cluster, rules, inFlight } = planningInput;
  const collection = collectionNamed(cluster, name);
  const { shard, type, name: replica, node: sourceNode } = chosenReplica(given, collection, planningInput);
  const targetNode = liveNode(cluster, given.targetNode);
  const subject = { collection: collection.name, shard, type, replica, sourceNode, targetNode };
  const move = { action: 'MOVEREPLICA', ...subject, reason: 'MOVEREPLICA was requested' } as const;
  const cannot = (why: string | undefined) => why && `Cannot ${describeChange(move)}: ${why}.`;

  const model = compileModel(cluster, rules);
  const noCopy = whyNoCopy(cluster, collection, shardNamed(collection, shard));
  const settled = endState(planningInput, []);
  const refusal =
    cannot(noCopy && `the shard cannot be copied, because ${noCopy}`) ??
    whyRefused({ cluster, inFlight, model }, move) ??
    cannot(pluginVeto(settled, model, move, 'add') ?? pluginVeto(settled, model, move, 'delete'));
  return refusal ? refuse(refusal) : { operations: [move] };
}

function chosenReplica(given: Given, collection: Collection, { cluster, inFlight }: PlanningInput): Replica {
  const node = eitherName(given, 'sourceNode', 'fromNode');
  if (node !== undefined) knownNode(cluster, node);
  const shard = given.shard === undefined ? undefined : shardNamed(collection, given.shard);
  const owner = shard ? `${collection.name}/${shard.name}` : collection.name;
  if (given.replica !== undefined) {
    const replica = replicaNamed(owner, shard ? [shard] : collection.shards, given.replica);
    if (node !== undefined && node !== replica.node) refuse(`${replica.name} is on ${replica.node}, not on ${node}.`);
    return replica;
  }
  if (!shard || node === undefined) refuse(`MOVEREPLICA needs 'replica', or 'shard' and 'sourceNode'.`);
  const isLeaving = leavingBy(inFlight);
  const [cheapest] = shard.replicas
    .filter((replica) => replica.node === node)
    .sort((a, b) => Number(isLeaving(a)) - Number(isLeaving(b)) || Number(a.leader) - Number(b.leader));
  return cheapest ?? refuse(`${owner} has no replica on ${node}.`);
}
