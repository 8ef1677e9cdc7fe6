import { z } from 'zod';
import { deletionOf } from '../../cluster/change.ts';
import { REPLICA_TYPES, shardLabel, type Cluster, type ReplicaType } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import { typesOf } from '../../cluster/replica-type.ts';
import { anyCase, flag, numeric, splitNames } from '../../lib/lenient-values.ts';
import type { Operation } from '../../operations/operation.ts';
import { place } from '../../placement/planner.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import { accept, atMostOne, coreProperties, ofCollection, refuse, text, waiting } from '../input/accepted-params.ts';
import { collectionNamed, liveNode, lookUpShard, shardNamed, type FoundShard } from '../input/look-up.ts';
import type { Job, JobContext, Params } from '../job.ts';
import { refuseUnplaced, requestFor, type Targets } from '../planning.ts';
import type { Result } from '../results.ts';
import { Workflow, type Decision } from '../workflow.ts';
import { answerFor, byNode, failureOf, shortfallOf } from './answer.ts';

const MOST_OF_A_TYPE = 1000;
const DIRECTORIES = ['dataDir', 'instanceDir', 'ulogDir'] as const;
const ABOUT_ONE_CORE = ['name', 'property.name', 'property.coreNodeName', ...DIRECTORIES] as const;

const count = numeric(z.number().int().min(0).max(MOST_OF_A_TYPE)).default(0);
const coreName = z.string().regex(/^[\w.][\w.-]*$/, 'it takes letters, digits, periods, underscores and inner hyphens');
const shape = {
  ...ofCollection,
  ...waiting,
  shard: text.optional(),
  _route_: text.optional(),
  node: text.optional(),
  createNodeSet: text.optional(),
  type: anyCase(REPLICA_TYPES).optional(),
  nrtReplicas: count,
  tlogReplicas: count,
  pullReplicas: count,
  name: coreName.optional(),
  'property.name': coreName.optional(),
  'property.coreNodeName': text.optional(),
  dataDir: text.optional(),
  instanceDir: text.optional(),
  ulogDir: text.optional(),
  skipNodeAssignment: flag.optional(),
};
type Given = z.output<z.ZodObject<typeof shape>>;

export const addReplica: Job = {
  action: 'ADDREPLICA',

  async run(context) {
    const given = accept('ADDREPLICA', shape, context.params, { takesProperties: true });
    atMostOne(given, 'shard', '_route_');
    atMostOne(given, 'node', 'createNodeSet');
    atMostOne(given, 'name', 'property.name');

    const workflow = new Workflow(context);
    const report = await workflow.plan({
      lookUp: () => lookUpShard(context, given, given._route_),
      decide: (planningInput, found) => decide(context, given, planningInput, found),
    });
    const shortfall = await shortfallOf(context, report);
    if (shortfall.length > 0) {
      const made = report.results.filter(({ outcome }) => outcome === 'succeeded');
      const undoing = await workflow.plan({ decide: () => takeBack(context, made) });
      throw failureOf(shortfall, (await shortfallOf(context, undoing)).length);
    }
    const cores = report.operations.flatMap((operation) =>
      operation.action === 'ADDREPLICA' ? { node: operation.targetNode, core: operation.newCore } : [],
    );
    return answerFor(context, report, byNode(cores));
  },
};

async function decide(
  context: JobContext,
  given: Given,
  planningInput: PlanningInput,
  found: FoundShard,
): Promise<Decision> {
  const { cluster } = planningInput;
  const types = typesAsked(given);
  const collection = collectionNamed(cluster, found.collection);
  const shard = shardNamed(collection, found.shard ?? refuse(`ADDREPLICA needs 'shard' or '_route_'.`));
  const ref = { collection: collection.name, shard: shard.name };
  const newCore = given.name ?? given['property.name'];
  if (newCore !== undefined) refuseTakenName(planningInput, newCore);

  const wanted = types.map((type) => ({ ...ref, type, reason: 'ADDREPLICA was requested' }));
  const targets = targetsOf(given, cluster);
  const plan = (sharing: boolean) => context.compute(place(requestFor(planningInput, { targets, sharing }), wanted));
  const apart = await plan(false);
  const sharing = apart.unplaced.length > 0;
  const { changes, unplaced } = sharing ? await plan(true) : apart;
  refuseUnplaced(unplaced);

  const own = { addParams: addParamsOf(context.params), ...(newCore && { newCore }), ...(sharing && { sharing }) };
  const operations = changes.map((change) => (change.collection === ref.collection ? { ...change, ...own } : change));
  const warnings = sharing ? [`${shardLabel(ref)} gets several replicas on one node, since nothing else fits.`] : [];
  if (shard.replicas.length > 0) return { operations, warnings };

  const first =
    operations.find((each) => each.collection === ref.collection && canLead(each)) ??
    refuse(`${shardLabel(ref)} has no replica yet, and a PULL replica cannot be its first.`);
  return { operations: [{ ...first, founding: true }, ...operations.filter((each) => each !== first)], warnings };
}

function typesAsked(given: Given): ReplicaType[] {
  const counts = { NRT: given.nrtReplicas, TLOG: given.tlogReplicas, PULL: given.pullReplicas };
  const types = typesOf(counts);
  if (types.length === 0) return [given.type ?? 'NRT'];
  if (given.type && counts[given.type] === 0)
    refuse(`'type' is ${given.type}, but the counts ask for no such replica.`);
  const single = ABOUT_ONE_CORE.find((name) => given[name] !== undefined);
  if (single && types.length > 1) refuse(`'${single}' is about one core, and ${types.length} replicas are asked for.`);
  return types;
}

function targetsOf({ node, createNodeSet }: Given, cluster: Cluster): Targets | undefined {
  if (node !== undefined) return { parameter: 'node', nodes: [liveNode(cluster, node)] };
  if (createNodeSet === undefined) return undefined;
  return { parameter: 'createNodeSet', nodes: splitNames(createNodeSet).map((name) => liveNode(cluster, name)) };
}

function addParamsOf(params: Params): [string, string][] {
  const passedOn = params.filter(([name]) => [...DIRECTORIES, 'skipNodeAssignment'].includes(name));
  return [...coreProperties(params), ...passedOn.map(([name, value]): [string, string] => [name, value])];
}

/** An operation knows its own copy by the core's name, and would take another of that name for it. */
function refuseTakenName({ cluster, inFlight }: PlanningInput, core: string): void {
  const replicas = [...cluster.collections.values()].flatMap(({ shards }) => shards.flatMap((each) => each.replicas));
  const holder =
    replicas.find((replica) => replica.core === core) ??
    inFlight.find((change) => change.core === core || ('newCore' in change && change.newCore === core));
  if (holder) refuse(`${shardLabel(holder)} already has a core named '${core}'.`);
}

/** A request for several replicas gets all or none. */
async function takeBack({ source }: JobContext, made: readonly Result[]): Promise<Decision> {
  const operations: Operation[] = [];
  for (const { operation } of made.toReversed()) {
    if (operation.action !== 'ADDREPLICA') continue;
    const copy = (await source.readShard(operation))?.shard.replicas.find(({ core }) => core === operation.newCore);
    if (!copy) continue;

    // The shard is as short as it was before, and no less in need of repair.
    operations.push({ ...deletionOf(copy, 'the rest of its request failed'), toBeReplaced: true });
  }
  return { operations };
}
