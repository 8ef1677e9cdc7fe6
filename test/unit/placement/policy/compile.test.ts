import { describe, expect, it } from 'vitest';
import { parseRelaxedJson } from '../../../../src/autoscaling/json/relaxed-json.ts';
import type { Cluster } from '../../../../src/cluster/cluster.ts';
import {
  attributesNeeded,
  compileModel,
  placementWarnings,
  type ModelOptions,
} from '../../../../src/placement/compile.ts';
import type { CountConstraint, DiskCount } from '../../../../src/placement/model.ts';
import { finish, place, whyRefused } from '../../../../src/placement/planner.ts';
import { findViolations } from '../../../../src/placement/policy/violations.ts';
import { NO_RULES, parseRules, type PlacementRules } from '../../../../src/placement/rules.ts';
import { buildCluster, type NodeSketch } from '../../../support/clusters.ts';
import { policyCases } from '../../../support/policy-cases.ts';
import { fourNodes, rulesOf } from '../../../support/policy-examples.ts';
import { allReplicas, recount } from '../recount.ts';

const parsed = (policy: string, preferences = '') =>
  parseRules({ ...rulesOf(policy), ...Object.fromEntries(parseRelaxedJson(`cluster-preferences: [${preferences}]`)) })
    .rules;

/** The nodes that so many new replicas of x/s2 go to, without those that find none. */
function targets(cluster: Cluster, rules: PlacementRules, count: number, options?: ModelOptions): string {
  const wanted = Array.from({ length: count }, () => ({
    collection: 'x',
    shard: 's2',
    type: 'NRT' as const,
    reason: '',
  }));
  const { changes } = finish(place({ cluster, inFlight: [], model: compileModel(cluster, rules, options) }, wanted));
  return changes.map((change) => ('targetNode' in change ? change.targetNode : '')).join(' ');
}

const withNewShard = (nodes: (string | NodeSketch)[], properties = {}) =>
  buildCluster({ nodes, collections: { x: { shards: { s2: [] }, properties } } });

describe('preferences', () => {
  it.each([
    ['{minimize:cores, precision:1} {maximize:freedisk}', 'A,1,400 B,2,300 C,3,900', 'A B C'],
    ['{minimize:cores, precision:2} {maximize:freedisk}', 'A,1,400 B,2,300 C,3,900 D,6,50', 'A C B D'],
    ['{minimize:cores} {maximize:freedisk, precision:10}', 'A,3,100 B,3,108 C,3,116 D,3,130', 'D C B A'],
    ['{minimize:cores} {maximize:freedisk} {minimize:heapUsage}', 'A,2,1005,70 B,2,1000,20', 'A B'],
    [`{minimize:cores} {maximize:freedisk, precision:'10'} {minimize:heapUsage}`, 'A,2,1005,70 B,2,1000,20', 'B A'],
    ['{maximize:freedisk}', 'A,5,100 B,1,200 C,3,300', 'C B A'],
    ['{minimize:sysLoadAvg, precision:50} {minimize:cores}', 'A,2,9,10 B,1,9,40 C,0,9,60', 'B A C'],
    ['', 'A,1,100 B,1,200 C,0,50', 'C B A'],
  ])('[%s] rank the nodes (cores, free disk, load) %s as %s', (preferences, table, leastLoadedFirst) => {
    const rows = table.split(' ').map((row) => row.split(','));
    const nodes = rows.map(([name = '', , freeGB, load = 0]) => ({
      name,
      freeGB: Number(freeGB),
      attributes: { heapUsage: Number(load), sysLoadAvg: Number(load) },
    }));
    const filler = rows.flatMap(([name = '', cores]) => Array<string>(Number(cores)).fill(name));
    const cluster = buildCluster({ nodes, collections: { x: { shards: { s1: filler, s2: [] } } } });
    expect(targets(cluster, parsed('', preferences), rows.length)).toBe(leastLoadedFirst);
  });
});

describe('the compiled model', () => {
  const onePerNode = (strict: boolean) =>
    parsed(`{replica:'<2', shard:'#EACH', node:'#ANY', strict:${strict}}`, '{minimize:cores} {maximize:freedisk}');

  it('shares a node only on request, and only when no strict rule forbids it', () => {
    expect(targets(fourNodes(), onePerNode(true), 3, { sharing: true })).toBe('D B');
    expect(targets(fourNodes(), onePerNode(false), 3, { sharing: true })).toBe('D B C');
    expect(targets(fourNodes(), onePerNode(false), 3)).toBe('D B');
  });

  it.each([
    [`{replica:2, shard:'#EACH', node:a}`, 'a a b'],
    [`{replica:'>1', node:a}`, 'a a b'],
    [`{replica:'#ALL', node:a}`, 'a a a a'],
    [`{replica:2, shard:other, node:a}`, 'a b'],
    [`{replica:2, shard:'#EACH', node:a, strict:false}`, 'a b'],
    [`{replica:'<4', shard:'#EACH', node:'#ANY'}`, 'a b'],
    [`{replica:'#EQUAL', shard:'#EACH', node:'#ANY'}`, 'a b'],
    [`{replica:'#ALL', nodeset:[a,b]}`, 'a b'],
  ])('under %s places four replicas on "%s"', (rule, expected) => {
    expect(targets(withNewShard(['a', 'b']), parsed(rule), 4)).toBe(expected);
  });

  it('keeps replicas off a node whose zone has not been read, for now', () => {
    const cluster = withNewShard([
      'a',
      { name: 'b', attributes: { 'sysprop.zone': 'east' } },
      { name: 'c', attributes: {} },
    ]);
    const rules = parsed(`{replica:'<2', shard:'#EACH', sysprop.zone:'#EACH'}`);
    expect(targets(cluster, rules, 3)).toBe('b c');
    const add = {
      action: 'ADDREPLICA',
      collection: 'x',
      shard: 's2',
      type: 'NRT',
      targetNode: 'a',
      reason: '',
    } as const;
    expect(whyRefused({ cluster, inFlight: [], model: compileModel(cluster, rules) }, add)).toContain(
      'now: a has not been read yet',
    );
    expect(placementWarnings(cluster, rules).join()).toContain(`'sysprop.zone' has not been read from a`);
  });

  it('gives a closed node no replica and no share', () => {
    const cluster = withNewShard(['a', 'b', 'c']);
    const rules = parsed(`{replica:'#EQUAL', node:'#ANY'}`);
    const options = { closedNodes: new Set(['a']) };
    expect(targets(cluster, rules, 3, options)).toBe('b c');
    expect(targets(cluster, rules, 6, { ...options, sharing: true })).toBe('b c b c b c');
  });

  it('holds to maxShardsPerNode as a property, and only leans to one left in state.json', () => {
    const withLimit = (where: string, maxShardsPerNode: string) =>
      buildCluster({
        nodes: ['a', 'b'],
        collections: { x: { shards: { s1: ['a'], s2: [] }, [where]: { maxShardsPerNode } } },
      });
    expect(targets(withLimit('properties', '1'), NO_RULES, 2)).toBe('b');
    expect(targets(withLimit('stateProperties', '1'), NO_RULES, 2)).toBe('b a');
    expect(targets(withLimit('properties', '-1'), NO_RULES, 2)).toBe('b a');
  });

  it('places a collection only beside its withCollection', () => {
    expect(targets(fourNodes({ x: { properties: { withCollection: 'y' } } }), NO_RULES, 3)).toBe('D B');
  });

  it('warns of collection settings that it cannot obey', () => {
    const cluster = withNewShard(['a'], { policy: 'q', maxShardsPerNode: 'two', withCollection: 'gone' });
    expect(placementWarnings(cluster, parsed(''))).toEqual([
      `No policy is named "q", so the cluster policy binds x. Did you mean 'p'?`,
      'maxShardsPerNode "two" of x is ignored: use -1, or 1 or more.',
      'withCollection of x is ignored: no collection is named "gone".',
    ]);
  });

  it('names the attributes it needs, and works them out once for a picture', () => {
    const cluster = fourNodes();
    const rules = parsed(`{replica:0, freedisk:'<9%'} {replica:0, sysprop.zone:x}`, '{minimize:heapUsage}');
    const needed = attributesNeeded(cluster, rules);
    expect([...needed]).toEqual(expect.arrayContaining(['freedisk', 'totaldisk', 'sysprop.zone', 'heapUsage']));
    expect(attributesNeeded({ ...cluster }, rules)).toBe(needed);
  });

  it('is broken exactly where findViolations says, in 500 seeded clusters', () => {
    let violationCount = 0;
    for (const { cluster, rules: written } of policyCases(500)) {
      const { rules } = parseRules(written);
      const found = findViolations(cluster, rules).map((violation) =>
        violation.kind === 'count'
          ? [JSON.stringify(violation.rule.written), violation.collection, violation.shard, violation.count].join()
          : violation.node,
      );
      expect(brokenInModel(cluster, rules).sort()).toEqual(found.sort());
      violationCount += found.length;
    }
    expect(violationCount).toBeGreaterThan(1000);
  });
});

function brokenInModel(cluster: Cluster, rules: PlacementRules): string[] {
  const live = allReplicas(cluster).filter(({ node }) => cluster.liveNodes.has(node));
  const nodesOf = (name: string) => live.filter(({ collection }) => collection === name).map(({ node }) => node);
  const stranded = new Set<string>();
  const broken: string[] = [];
  for (const constraint of compileModel(cluster, rules).constraints) {
    const rule = constraint.kind === 'disk-count' ? onPresentDisks(cluster, constraint) : constraint;
    if (rule.kind === 'co-location')
      for (const node of nodesOf(rule.primary)) if (!nodesOf(rule.secondary).includes(node)) stranded.add(node);
    if (rule.kind !== 'count' || rule.written === undefined) continue;
    const bound = new Set([...cluster.collections.values()].filter((one) => rule.binds?.(one)).map(({ name }) => name));
    const scopes = live
      .filter(({ collection, shard }) => bound.has(collection) && (rule.shards?.(shard) ?? true))
      .map(({ collection, shard }) => `${collection},${rule.scope === 'shard' ? shard : ''}`);
    for (const scope of rule.scope === 'cores' ? [','] : new Set(scopes)) {
      const [collection = '', shard = ''] = scope.split(',');
      const { total, counts } = recount(cluster, live, rule, { collection, shard });
      const { min, max, except } = typeof rule.bounds === 'function' ? rule.bounds(total) : rule.bounds;
      for (const count of counts)
        if (count < min || count > max || count === except) broken.push([rule.written, scope, count].join());
    }
  }
  return [...broken, ...stranded];
}

function onPresentDisks({ readings }: Cluster, rule: DiskCount): CountConstraint {
  const groupOf = (node: string) => rule.groupAt(node, readings.get(node)?.freeDiskBytes ?? NaN);
  const pools = [...Array(rule.pools).keys()].map(
    (pool) => [`${pool}`, rule.nodes.filter((node) => groupOf(node) === pool)] as const,
  );
  const buckets =
    rule.pools > 0 ? { pools: new Map(pools) } : { eachNode: rule.nodes.filter((node) => groupOf(node) >= 0) };
  return { ...rule, kind: 'count', buckets };
}
