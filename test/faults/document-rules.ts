import type { Replica } from '../../src/cluster/cluster.ts';
import type { ShardView } from '../../src/operations/observation.ts';
import type { Evidence } from './evidence.ts';
import type { World } from './world.ts';

// The rules about the documents themselves, written without the product's own predicates.

/** A comparison takes a while and then counts for a while, and cannot show what is missed meanwhile. */
export const UNSEEN_FOR_MS = 45_000;

/** Safety rule 9, for a replica that is about to be deleted or to step down. `copy` is the core that replaces it. */
export function judgeEvidence(world: World, view: ShardView, { samples }: Evidence, leaving: Replica, copy?: string) {
  const isServing = ({ core, state, type }: Replica) =>
    state === 'active' && type !== 'PULL' && samples.every(({ up, complete }) => up.has(core) && complete.has(core));
  if (!isServing(leaving)) return undefined;
  const successors = view.shard.replicas.filter(
    (other) => other !== leaving && isServing(other) && (leaving.leader || other.leader || other.core === copy),
  );
  for (const { core } of successors) {
    const lacked = samples.map(({ writes, at }) =>
      world.cloud.replication.documentsIn(
        (writes.get(leaving.core) ?? 0n) & ~(writes.get(core) ?? 0n),
        at - UNSEEN_FOR_MS,
      ),
    );
    if (Math.min(...lacked) > 0) return `rule 9: it holds ${Math.min(...lacked)} documents that ${core} lacks`;
  }
  return undefined;
}

/** A leader of an old Solr steps down only after a while without updates. */
export function judgeMoment(world: World, { samples }: Evidence, leader: Replica): string | undefined {
  const [, looked, lookedAgain] = samples;
  if (world.cloud.state.nodes.get(leader.node)?.solrVersion !== '8.11.4' || !looked || !lookedAgain) return undefined;
  const quietMs = looked.at - (looked.lastWriteAt.get(leader.shard) ?? 0);
  const isPrompt = lookedAgain.at - looked.at < 500;
  return isPrompt && quietMs < 4000
    ? `Solr 8 drops updates: the last came ${quietMs} ms before the step-down`
    : undefined;
}
