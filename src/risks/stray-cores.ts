import type { Cluster } from '../cluster/cluster.ts';
import { replicasOn } from '../cluster/occupancy.ts';
import { isCoordinatorCollection } from '../cluster/state.ts';
import { eachInTurn } from '../lib/each-in-turn.ts';
import { listed } from '../lib/words.ts';
import type { Picture } from '../ports/cluster-source.ts';
import type { Solr } from '../ports/solr.ts';
import { byHand, solrCommand, type Risk } from './risk.ts';

const NODES_AT_ONCE = 32;

/** A risk for each of the nodes that has, or failed to load, cores that no collection names. One that does not answer has a finding of its own. */
export async function strayCores(
  nodes: Iterable<string>,
  solr: Pick<Solr, 'coresOn'>,
  picture: () => Picture,
): Promise<Risk[]> {
  const risks: Risk[] = [];
  await eachInTurn(nodes, NODES_AT_ONCE, async (node) => {
    // A core may be created or deleted while the node answers.
    const [before, cores, after] = [picture(), await solr.coresOn(node).catch(() => []), picture()];
    if (!before.ready || !after.ready) return;
    const known = new Set([before, after].flatMap(({ cluster }) => replicasOn(cluster, node).map(({ core }) => core)));
    const strays = cores.filter((core) => !known.has(core) && !isCoordinatorCollection(core));
    if (strays.length > 0) risks.push(strayCoreRisk(after.cluster, node, strays));
  });
  return risks;
}

function strayCoreRisk(cluster: Cluster, node: string, cores: readonly string[]): Risk {
  const message = `${node} has ${cores.length === 1 ? 'a core' : 'cores'} that no collection names: ${listed(cores)}. They take disk, and nothing repairs or moves them.`;
  const unload = (core: string) => solrCommand(cluster, { action: 'UNLOAD', core }, 'cores', node);
  const fix = [
    byHand('This keeps the files, so that you can look at them before you delete them:'),
    ...cores.map(unload),
  ].join('\n');
  return {
    kind: 'strayCore',
    severity: 'warning',
    subjects: [node],
    word: () => ({ message, fix }),
  };
}
