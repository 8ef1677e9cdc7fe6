import { labelOf, shardLabel, type Cluster, type Replica } from '../cluster/cluster.ts';
import { canLead } from '../cluster/health.ts';
import { eachInTurn } from '../lib/each-in-turn.ts';
import { listed } from '../lib/words.ts';
import { describeWait } from '../operations/locks.ts';
import type { ShardView } from '../operations/observation.ts';
import { isCurrent } from '../operations/safety.ts';
import type { ClusterSource } from '../ports/cluster-source.ts';
import type { Solr } from '../ports/solr.ts';
import { hasToHandOver, needOf, shardsOn, standIns, type Need } from './obstacles.ts';

// The picture trails ZooKeeper, has no terms, and shows a crashed node as live. So a grant, and its end, rest on these reads.

const SHARDS_AT_ONCE = 8;

export interface InspectionPorts {
  readonly source: Pick<ClusterSource, 'readShard' | 'readTasks'>;
  readonly solr: Pick<Solr, 'probeCore'>;
}

export interface Inspection {
  readonly needs: readonly Need[];
  /** The labels of the shards whose lead the node has yet to hand over. */
  readonly leads: ReadonlySet<string>;
}

/** What keeps the node from going now. */
export async function inspectBefore(
  ports: InspectionPorts,
  cluster: Cluster,
  node: string,
  away: ReadonlySet<string>,
): Promise<Inspection> {
  const { source, solr } = ports;
  const needs: Need[] = [];
  const leads = new Set<string>();
  await eachShardAfresh(ports, cluster, node, async (view) => {
    const { shard } = view;
    const need = needOf(view, node, away);
    if (need) return void needs.push(need);
    const others = standIns(view, node, away);
    const [tasks, answers] = await Promise.all([source.readTasks(shard.collection), anyAnswers(solr, others)]);
    const task = tasks.find((each) => each.shard === undefined || each.shard === shard.name);
    if (task) needs.push({ shard, words: `It is ${describeWait(task, shard.collection)}` });
    else if (!answers)
      needs.push({
        shard,
        words: `The replica of ${labelOf(shard)} on ${listed(others.map((each) => each.node))} does not answer`,
      });
    else if (hasToHandOver(view, node)) leads.add(labelOf(shard));
  });
  return { needs: needs.sort((a, b) => a.words.localeCompare(b.words)), leads };
}

/** It does not wait for a node that hangs, once another has answered. */
function anyAnswers(solr: InspectionPorts['solr'], replicas: readonly Replica[]): Promise<boolean> {
  const answering = replicas.map(async (replica) => {
    if (!(await solr.probeCore(replica))) throw new Error(`${replica.core} does not answer`);
    return true;
  });
  return Promise.any(answering).catch(() => false);
}

/** What is missing before a node that is back counts as whole. */
export async function inspectAfter(ports: InspectionPorts, cluster: Cluster, node: string): Promise<string[]> {
  const missing: string[] = [];
  await eachShardAfresh(ports, cluster, node, async (view) => {
    for (const replica of view.shard.replicas.filter((each) => each.node === node && view.shard.state === 'active')) {
      const flaw =
        replica.state !== 'active'
          ? `is ${replica.state}`
          : canLead(replica) && !isCurrent(view, replica)
            ? 'has missed updates'
            : !(await ports.solr.probeCore(replica)) && 'does not answer';
      if (flaw) missing.push(`Its replica of ${shardLabel(replica)} ${flaw}`);
    }
  });
  return missing.sort();
}

function eachShardAfresh(
  { source }: InspectionPorts,
  cluster: Cluster,
  node: string,
  look: (view: ShardView) => Promise<void>,
) {
  return eachInTurn(shardsOn(cluster, node), SHARDS_AT_ONCE, async ({ shard }) => {
    const view = await source.readShard({ collection: shard.collection, shard: shard.name });
    if (view?.shard.replicas.some((replica) => replica.node === node)) await look(view);
  });
}
