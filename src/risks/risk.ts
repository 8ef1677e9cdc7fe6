import type { Cluster } from '../cluster/cluster.ts';
import { parseNodeName } from '../cluster/node-name.ts';
import { urlSchemeOf } from '../cluster/url-scheme.ts';
import { shellQuoted } from '../lib/words.ts';
import type { Finding } from '../responses/risks.ts';

/** A finding that is not worded yet, since the operator may have accepted some of its subjects. */
export interface Risk extends Pick<Finding, 'kind' | 'severity' | 'subjects'> {
  word(subjects: readonly string[]): Pick<Finding, 'message' | 'fix'>;
}

/** For a fix that no command can make. A line break in a name must not end the comment. */
export function byHand(advice: string): string {
  return `# ${advice.replace(/\s+/g, ' ')}`;
}

/** A call to one of Solr's own nodes, so that it works before any daemon runs. */
export function solrCommand(
  cluster: Cluster,
  params: Record<string, string>,
  api = 'collections',
  node?: string,
): string {
  const [anyNode = ''] = cluster.liveNodes.keys();
  const { host = 'localhost', port = 8983, context = 'solr' } = parseNodeName(node ?? anyNode) ?? {};
  const scheme = urlSchemeOf(cluster);
  return `curl ${shellQuoted(`${scheme}://${host}:${port}/${context}/admin/${api}?${new URLSearchParams(params).toString()}`)}`;
}

export function isOrAre(subjects: readonly string[], one = 'is', many = 'are'): string {
  return subjects.length === 1 ? one : many;
}
