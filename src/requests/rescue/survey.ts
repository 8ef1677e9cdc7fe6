import { shardLabel, type Replica, type ShardRef } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import { countDocuments } from '../../engine/execution/comparison.ts';
import { messageOf } from '../../lib/errors.ts';
import type { ShardView } from '../../operations/observation.ts';
import { isUpToDate } from '../../operations/safety.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { Solr } from '../../ports/solr.ts';
import type { Survivor } from '../../responses/rescue.ts';
import { PassingFault, RequestFailure } from '../job.ts';

export interface SurveyPorts {
  readonly source: Pick<ClusterSource, 'readShard'>;
  readonly solr: Pick<Solr, 'ask' | 'probeCore' | 'fingerprint' | 'describeCore'>;
}

/** What is left of a shard. */
export interface Survey {
  readonly view: ShardView;
  /** By core name: the cores that answer, with what they would tell. */
  readonly cores: ReadonlyMap<string, { readonly documents: number | undefined; readonly dataDir: string | undefined }>;
}

export async function surveyShard(ref: ShardRef, { source, solr }: SurveyPorts): Promise<Survey> {
  const view = await source.readShard(ref).catch((error: unknown) => {
    throw new PassingFault(`ZooKeeper could not be read: ${messageOf(error)}`);
  });
  if (!view) throw new RequestFailure(404, `There is no shard ${shardLabel(ref)}.`);
  const asked = view.shard.replicas.map(async (replica) => {
    if (!view.liveNodes.has(replica.node) || !(await solr.probeCore(replica))) return [];
    const described = canLead(replica) ? undefined : await solr.describeCore(replica).catch(() => undefined);
    return [[replica.core, { documents: await countDocuments(solr, replica), dataDir: described?.dataDir }] as const];
  });
  return { view, cores: new Map((await Promise.all(asked)).flat()) };
}

export function survivorsOf(survey: Survey): Survivor[] {
  return survey.view.shard.replicas
    .map((replica) => ({
      replica: replica.name,
      node: replica.node,
      type: replica.type,
      condition: conditionOf(replica, survey),
      documents: survey.cores.get(replica.core)?.documents ?? null,
    }))
    .sort((a, b) => (a.replica < b.replica ? -1 : 1));
}

function conditionOf(replica: Replica, { view, cores }: Survey): Survivor['condition'] {
  if (!view.liveNodes.has(replica.node)) return 'away';
  if (!cores.has(replica.core)) return 'notAnswering';
  if (!canLead(replica)) return 'pull';
  return isUpToDate(view, replica) ? 'upToDate' : 'stale';
}
