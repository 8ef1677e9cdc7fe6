import { nodeAttribute } from '../../cluster/attributes.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { BYTES_PER_GB } from '../../cluster/readings.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import type { Preference, Ranking } from '../model.ts';
import { refuse, unsignedNumber, type Warn, type Written } from './invalid-rules.ts';

const ATTRIBUTES = ['cores', 'freedisk', 'heapUsage', 'sysLoadAvg', 'cpu'] as const;
const KEYS = ['minimize', 'maximize', 'precision'];
const MAX_PRECISION = 2 ** 31 - 1;

export interface ClusterPreference {
  readonly written: Written;
  readonly attribute: (typeof ATTRIBUTES)[number];
  readonly prefer: 'least' | 'most';
  /** In Solr 8's units: cores, GB, or hundredths. */
  readonly precision: number;
}

export function parsePreference(written: Written, warn: Warn): ClusterPreference {
  const { minimize, maximize } = written;
  const [stray] = Object.keys(written).filter((key) => !KEYS.includes(key));
  const advice = stray === undefined ? '' : didYouMean(stray, KEYS);
  if ((minimize === undefined) === (maximize === undefined))
    refuse(`It needs either 'minimize' or 'maximize'.${advice}`);
  if (stray !== undefined) warn(`'${stray}' has no effect.${advice}`);

  const given = minimize ?? maximize;
  const attribute = ATTRIBUTES.find((name) => name === given);
  if (!attribute) {
    const nearest = typeof given === 'string' ? didYouMean(given, ATTRIBUTES) : '';
    refuse(`Nodes can be ranked by ${ATTRIBUTES.join(', ')}, not by ${JSON.stringify(given ?? null)}.${nearest}`);
  }
  const prefer = minimize === undefined ? 'most' : 'least';
  if ((prefer === 'most') !== (attribute === 'freedisk'))
    warn(`it sends replicas to the busiest nodes. Did you mean '${prefer === 'most' ? 'minimize' : 'maximize'}'?`);

  const most = attribute === 'sysLoadAvg' || attribute === 'cpu' ? 100 : MAX_PRECISION;
  const exact = unsignedNumber(written.precision ?? 0) ?? Infinity;
  const precision = Math.trunc(exact);
  if (precision > most) refuse(`'precision' takes a whole number from 0 to ${most}.`);
  if (precision !== exact) warn(`'precision' is cut to the whole number ${precision}.`);
  return { written, attribute, prefer, precision };
}

/** Solr 8 read a list's values in alphabetical order, starting with cores and free disk, whatever the list named. */
export function wasMisreadBySolr8(preferences: readonly ClusterPreference[]): boolean {
  const named = preferences.map(({ attribute }) => attribute);
  if (named.includes('cpu')) return false;
  const read = ATTRIBUTES.filter((attribute, index) => index < 2 || named.includes(attribute));
  return named.some((attribute, index) => attribute !== read[index]);
}

export function rankingOf(cluster: Cluster, preferences: readonly ClusterPreference[]): Ranking {
  const ranking = preferences.map(({ attribute, prefer, precision }): Preference => {
    if (attribute === 'cores' || attribute === 'cpu') return { by: attribute, prefer, precision };
    if (attribute === 'freedisk') return { by: 'freeBytes', prefer, precision: precision * BYTES_PER_GB };
    const by = new Map<string, number>();
    for (const node of cluster.liveNodes.keys()) {
      const value = nodeAttribute(cluster, node, attribute);
      if (typeof value === 'number') by.set(node, value);
    }
    return { by, prefer, precision };
  });
  // Until the load is known all nodes tie, and the first by name would get every replica.
  const needsTieBreak = !cluster.load && ranking.some(({ by }) => by === 'cpu');
  return needsTieBreak ? [...ranking, { by: 'cores', prefer: 'least', precision: 0 }] : ranking;
}
