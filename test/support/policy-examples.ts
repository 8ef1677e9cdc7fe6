import { parseRelaxedJson } from '../../src/autoscaling/json/relaxed-json.ts';
import { buildCluster, type CollectionSketch } from './clusters.ts';
import type { PolicyCase, ViolationJson } from './policy-cases.ts';

type Settings = Readonly<Record<string, Partial<CollectionSketch>>>;

/** Four nodes on three hosts, D without a zone. All of x is NRT, and y has one TLOG and two PULL replicas. */
export function fourNodes(settings: Settings = {}) {
  const node = (name: string, freeGB: number, totalGB: number, attributes: Record<string, string | number>) => ({
    name,
    freeGB,
    totalGB,
    attributes: { port: 8983, ip_2: 1, ...attributes },
    designatedOverseer: name === 'A',
  });
  const east = { host: 'h1', 'sysprop.zone': 'east', diskType: 'ssd' };
  return buildCluster({
    nodes: [
      node('A', 50, 200, { ...east, heapUsage: 80, 'sysprop.rack': '1' }),
      node('B', 100, 200, { ...east, heapUsage: 60, 'sysprop.rack': '2', port: 7574 }),
      node('C', 400, 500, {
        host: 'h2',
        'sysprop.zone': 'west',
        diskType: 'rotational',
        heapUsage: 20,
        'sysprop.rack': '3',
      }),
      node('D', 300, 500, { host: 'h3', heapUsage: 10, 'sysprop.rack': '4', ip_2: 2 }),
    ],
    collections: {
      x: { shards: { s1: ['A*', 'A', 'B'], s2: ['A*', 'C'] }, ...settings.x },
      y: { shards: { s1: ['B*:TLOG', 'C:PULL', 'D:PULL'] }, ...settings.y },
    },
  });
}

/** A cluster policy in relaxed JSON, and optionally the named policy `p`. */
export function rulesOf(clusterPolicy: string, named = '') {
  return Object.fromEntries(parseRelaxedJson(`cluster-policy: [${clusterPolicy}] policies: {p: [${named}]}`));
}

/** `x/s1 @A 2 (+1)`: the scope, the bucket, its replicas and the delta. Sorted, and joined by `; `. */
export function inBrief(violations: readonly ViolationJson[]): string {
  const lines = violations.map(({ collection, shard, node, tagKey, violation, clause }) => {
    const scope = [collection, shard].filter(Boolean).join('/');
    const bucket = node ? `@${node}` : typeof tagKey === 'object' ? 'pool' : String(tagKey);
    const count = clause.withCollection ? '' : String(violation.replica?.count ?? Number(violation.node));
    return [scope, bucket, count, `(${violation.delta > 0 ? '+' : ''}${violation.delta})`].filter(Boolean).join(' ');
  });
  return lines.sort().join('; ');
}

export interface Example extends PolicyCase {
  readonly title: string;
  /** In brief, or `error`. */
  readonly ours: string;
  readonly solr8: string;
}

function example(rule: string, ours: string, solr8 = ours, settings?: Settings, named?: string): Example {
  const title = [rule, settings && JSON.stringify(settings), named].filter(Boolean).join(' with ');
  return { title, cluster: fourNodes(settings), rules: rulesOf(rule, named), ours, solr8 };
}

const ONE_PER_NODE = `{replica:'<2', shard:'#EACH', node:'#ANY'}`;
const xHas = (properties: Record<string, string>): Settings => ({ x: { properties } });
const UNEVEN_ZONES = 'x/s1 east 3 (+1); x/s1 west 0 (-1)';

export const AGREEMENTS: readonly Example[] = [
  example(ONE_PER_NODE, 'x/s1 @A 2 (+1)'),
  example(`{replica:'<2', node:'#ANY'}`, 'x @A 3 (+2)'),
  example(`{replica:'<2', shard:s2, node:'#ANY'}`, ''),
  example(`{replica:'>0', node:'#ANY'}`, 'x @D 0 (+1); y @A 0 (+1)'),
  example(`{replica:1, collection:y, node:'#ANY'}`, 'y @A 0 (-1)'),
  example(`{replica:'!3', collection:x, node:'#ANY'}`, 'x @A 3 (0)'),
  example(`{replica:'1-2', collection:x, node:'#ANY'}`, 'x @A 3 (+1); x @D 0 (-1)'),
  example(`{replica:0.5, shard:'#EACH', node:'#ANY'}`, 'x/s1 @A 2 (+1)'),
  example(
    `{replica:'50%', shard:'#EACH', collection:x, node:'#ANY'}`,
    'x/s1 @C 0 (-1); x/s1 @D 0 (-1); x/s2 @B 0 (-1); x/s2 @D 0 (-1)',
  ),
  example(`{replica:'#EQUAL', node:'#ANY'}`, 'x @A 3 (+1); x @D 0 (-1)'),
  example(`{replica:'#EQUAL', collection:x, node:[A,B]}`, 'x @B 1 (-1)'),
  example(`{replica:0, collection:x, node:'!A'}`, 'x @B 1 (+1); x @C 1 (+1)'),
  example(`{cores:'<3', node:'#ANY'}`, '@A 3 (+1)'),
  example(`{cores:'#EQUAL', node:'#ANY'}`, '@A 3 (+1); @D 1 (-1)'),
  example(`{cores:'20%', node:'#ANY'}`, '@A 3 (+1)'),
  example(`{replica:'<2', shard:'#EACH', sysprop.zone:'#EACH'}`, 'x/s1 east 3 (+2)'),
  example(`{replica:'>0', shard:'#EACH', sysprop.zone:'#EACH'}`, 'x/s1 west 0 (+1)'),
  example(`{replica:'#EQUAL', shard:'#EACH', sysprop.zone:'#EACH'}`, UNEVEN_ZONES),
  example(`{replica:0, sysprop.zone:'!east'}`, 'x pool 1 (+1); y pool 2 (+2)'),
  example(`{replica:'#ALL', sysprop.zone:east}`, 'x east 4 (-1); y east 1 (-2)'),
  example(`{replica:1, sysprop.zone:north}`, 'x north 0 (-1); y north 0 (-1)'),
  example(`{replica:'33%', shard:'#EACH', sysprop.zone:west}`, ''),
  example(`{replica:'<2', shard:'#EACH', host:'#EACH'}`, 'x/s1 h1 3 (+2)'),
  example(`{replica:1, shard:'#EACH', port:8983}`, 'x/s1 8983 2 (+1); x/s2 8983 2 (+1); y/s1 8983 2 (+1)'),
  example(`{replica:0, ip_2:2}`, 'y 2 1 (+1)'),
  example(`{replica:0, nodeRole:overseer}`, 'x overseer 3 (+3)'),
  example(`{replica:0, freedisk:'<30%'}`, 'x @A 3 (+3)'),
  example(`{replica:'<3', heapUsage:'>50'}`, 'x @A 3 (+1)'),
  example(`{replica:'#ALL', type:PULL, diskType:rotational}`, 'y rotational 1 (-1)'),
  example(`{replica:1, type:TLOG, shard:'#EACH', sysprop.zone:east}`, 'x/s1 east 3 (-1); x/s2 east 1 (-1)'),
  example(`{replica:'<3', nodeset:{sysprop.zone:east}}`, 'x pool 4 (+2)'),
  example(`{replica:'<3', nodeset:{sysprop.zone:east}, put:'on-each-node'}`, 'x @A 3 (+1)'),
  example(`{replica:'<2', nodeset:[B,C]}`, 'x pool 2 (+1); y pool 2 (+1)'),
  example(`{replica:'<2', node:[B,C]}`, ''),
  example(ONE_PER_NODE, '', '', xHas({ policy: 'p' }), `{replica:'<4', node:'#ANY'}`),
  example(ONE_PER_NODE, 'x 7574 1 (+1); x/s1 @A 2 (+1)', undefined, xHas({ policy: 'p' }), `{replica:0, port:7574}`),
  example('', '@D (+1)', undefined, { y: { properties: { withCollection: 'x' } } }),
];

/** One for each row on rules in docs/moving-from-solr-8.md. */
export const DIFFERENCES: readonly Example[] = [
  example(
    `{replica:'<2', shard:'#EACH', sysprop.zone:[east,west]}`,
    'x/s1 east 3 (+2)',
    'x/s1 pool 3 (+2); x/s2 pool 2 (+1); y/s1 pool 2 (+1)',
  ),
  example(
    `{replica:'#EQUAL', shard:'#EACH', sysprop.zone:[east,west]}`,
    UNEVEN_ZONES,
    'x/s1 pool 3 (+1); x/s2 pool 2 (+1)',
  ),
  example(
    `{replica:'#EQUAL', shard:'#EACH', nodeset:[{sysprop.zone:east},{sysprop.zone:west}]}`,
    'x/s1 pool 0 (-1); x/s1 pool 3 (+1)',
    'x/s1 pool 3 (+1); x/s2 pool 2 (+1)',
  ),
  example(`{cores:'<3', node:D}`, '', '@A 3 (+1)'),
  example(`{replica:0, freedisk:'<100'}`, 'x @A 3 (+3)', 'x @A 3 (+3); x @B 1 (+1); y @B 1 (+1)'),
  example(`{replica:'#ALL', freedisk:'>100'}`, 'x pool 1 (-4); y pool 2 (-1)', 'x pool 2 (-3)'),
  example(`{replica:'#ALL', freedisk:'>50%'}`, 'x pool 1 (-4); y pool 2 (-1)', 'x pool 2 (-3)'),
  example(
    `{replica:0, heapUsage:'>0.9'}`,
    '',
    'x @A 3 (+3); x @B 1 (+1); x @C 1 (+1); y @B 1 (+1); y @C 1 (+1); y @D 1 (+1)',
  ),
  example(
    `{replica:'<2', shard:'#EACH', port:'#EACH'}`,
    'x/s1 8983 2 (+1); x/s2 8983 2 (+1); y/s1 8983 2 (+1)',
    'error',
  ),
  example(ONE_PER_NODE, 'x/s1 @A 2 (+1)', '', xHas({ policy: 'missing' })),
  example(`{replica:0, collection:'!x', node:B}`, 'y @B 1 (+1)', 'x @B 1 (+1)'),
  example(`{replica:'<3', collection:'#ANY', node:'#ANY'}`, 'x @A 3 (+1)', 'error'),
  example(`{replica:'<2', shard:'#EACH'}`, 'x/s1 @A 2 (+1)', 'error'),
  example(`{replica:'<3', nodeset:{sysprop.zone:east}, put:'on-each'}`, 'x @A 3 (+1)', 'error'),
  example(`{replica:0, 'metrics.solr.jvm:threads.count':7}`, '', 'error'),
  example(`{replica:0, sysprop.rack:4}`, 'y 4 1 (+1)', ''),
  example(`{replica:0, sysprop.rack:'>3'}`, 'y pool 1 (+1)', 'error'),
  example(`{replica:0, sysprop.zone:'>3'}`, '', 'error'),
  example(`{replica:'50%', shard:'!s1', node:A}`, '', 'x/s2 @A 1 (+1)'),
  example(`{replica:0, shard:'s1,s2', node:A}`, 'error', ''),
  example('', 'x @A 3 (+1)', '', xHas({ maxShardsPerNode: '2' })),
];
