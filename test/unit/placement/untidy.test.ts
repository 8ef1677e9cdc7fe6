import { describe, expect, it } from 'vitest';
import { planDrain } from '../../../src/actions/intents/leaving-nodes.ts';
import { describeChange } from '../../../src/cluster/change.ts';
import { withDraining, type Cluster } from '../../../src/cluster/cluster.ts';
import { parseCollection } from '../../../src/cluster/state.ts';
import { brakeOf } from '../../../src/engine/control/brake.ts';
import { evacuate, finish, planAll } from '../../../src/placement/planner.ts';
import { planRequest } from '../../../src/placement/planning-input.ts';
import { findViolations } from '../../../src/placement/policy/violations.ts';
import { parseRules } from '../../../src/placement/rules.ts';
import { buildCluster } from '../../support/clusters.ts';

const rulesOf = (...policy: object[]) => parseRules({ 'cluster-policy': policy }).rules;
const requestFor = (cluster: Cluster, ...policy: object[]) =>
  planRequest({ cluster, rules: rulesOf(...policy), inFlight: [] });
const inZone = (attribute: string) => (name: string) => ({ name, attributes: { [attribute]: name.charAt(0) } });

describe('a collection of tlogReplicas=2', () => {
  const wantedBy = (...shards: string[][]) => {
    const replicas = (types: string[]) =>
      Object.fromEntries(types.map((type, at) => [`r${at}`, { core: 'c', node_name: 'a', type }]));
    const state = {
      nrtReplicas: 1,
      tlogReplicas: 2,
      shards: Object.fromEntries(shards.map((types, at) => [`s${at}`, { replicas: replicas(types) }])),
    };
    return parseCollection({ name: 'books', id: '1', state }).wantedReplicas.NRT;
  };

  it('wants an NRT replica only if at least half of its shards have one', () => {
    const [tlogs, mixed] = [
      ['TLOG', 'TLOG'],
      ['NRT', 'TLOG', 'TLOG'],
    ];
    expect([wantedBy(tlogs), wantedBy(tlogs, tlogs, mixed), wantedBy(mixed), wantedBy(tlogs, mixed)]).toEqual([
      0, 0, 1, 1,
    ]);
  });
});

it("a read-only collection's replica is refused by name", () => {
  const books = { stateProperties: { readOnly: 'true' }, shards: { s1: ['a*', 'b'] } };
  const { changes, unplaced } = finish(
    evacuate(requestFor(buildCluster({ nodes: ['a', 'b', 'c'], collections: { books } })), ['b']),
  );
  expect([changes, unplaced[0]?.message]).toEqual([[], expect.stringContaining('books is read-only')]);
});

describe('zones', () => {
  it.each(['sysprop.availability_zone', 'sysprop.zone', 'sysprop.az'])(
    'a repair spreads over %s without a rule',
    (attribute) => {
      const collections = {
        books: { shards: { s1: ['e1*', 'dead'] } },
        logs: { shards: { s1: ['w1*'], s2: ['w1*'] } },
      };
      const cluster = buildCluster({ nodes: ['e1', 'e2', 'w1'].map(inZone(attribute)), collections });
      expect(finish(evacuate(requestFor(cluster), ['dead'])).changes).toMatchObject([{ targetNode: 'w1' }]);
    },
  );

  it('a shard that cannot be spread is still repaired, and breaks no rule', () => {
    const nodes = [...['e1', 'e2'].map(inZone('sysprop.zone')), { ...inZone('sysprop.zone')('w1'), freeGB: 0 }];
    const cluster = buildCluster({ nodes, collections: { books: { shardGB: 1, shards: { s1: ['e1*', 'dead'] } } } });
    expect(finish(planAll(requestFor(cluster)))).toMatchObject({ changes: [{ targetNode: 'e2' }], unplaced: [] });
  });

  it('the drain of a whole zone stops under a strict #EQUAL rule, until the zone is confirmed to be going', () => {
    const rule = { replica: '#EQUAL', shard: '#EACH', 'sysprop.zone': '#EACH' };
    const whole = buildCluster({
      nodes: ['e1', 'e2', 'w1'].map(inZone('sysprop.zone')),
      collections: { books: { shards: { s1: ['e1*', 'w1'] } } },
    });
    const draining = (also = {}) => ({ ...whole, liveNodes: withDraining(whole.liveNodes, ['w1'], also) });
    const stopped = finish(planDrain(requestFor(draining(), rule), ['w1']));
    expect(stopped).toMatchObject({
      operations: [],
      unplaced: [{ message: expect.stringContaining('drain w1 --remove-zone') }],
    });
    expect(findViolations(draining(), rulesOf(rule))).toEqual([]);
    expect(finish(planDrain(requestFor(draining({ zoneGoing: true }), rule), ['w1'])).operations).toMatchObject([
      { targetNode: 'e2' },
    ]);
  });
});

describe('a surplus replica', () => {
  const grown = (nodes: string[], wanted = 0) =>
    buildCluster({
      nodes,
      collections: {
        books: { wantedReplicas: { NRT: 2, TLOG: 0, PULL: wanted }, shards: { s1: ['a*', 'b', 'c:PULL', 'd:PULL'] } },
      },
    });
  const leave = (cluster: Cluster, ...nodes: string[]) =>
    finish(evacuate(requestFor(cluster), nodes)).changes.map(describeChange);

  it('moves where it can, and is deleted where it cannot', () => {
    expect(leave(grown(['a', 'b', 'c', 'd', 'e']), 'c', 'd')).toEqual([
      'delete the replica of books/s1 (PULL) on d',
      'move books/s1 (PULL) from c to e',
    ]);
  });

  it('is only what the nodes that stay make needless', () => {
    expect(leave(grown(['a', 'b', 'c', 'd'], 1), 'c', 'd')).toEqual([]);
    expect(leave(grown(['a', 'b', 'c', 'd']), 'b')).toEqual([]);
  });

  it('does not set the brake when its node leaves', () => {
    expect([0, 1].map((wanted) => brakeOf(grown(['a', 'b'], wanted), undefined).engaged)).toEqual([false, true]);
  });
});

describe('under a placement plugin that we do not know', () => {
  const typed = (name: string) => ({ name, attributes: { 'sysprop.node_type': name.replace(/\d/, '') } });
  const planFor = (nodes: string[], second: string) => {
    const properties = { plugin: { '.placement-plugin': { class: 'com.example.Pools' } } };
    const collections = { books: { shards: { s1: ['search1*', second], s2: ['search1*', second] } } };
    return finish(planAll(requestFor(buildCluster({ nodes: nodes.map(typed), collections, properties }))));
  };

  it('nothing is moved to even out load', () => {
    expect(planFor(['search1', 'search2', 'search3', 'admin1'], 'search2').changes).toEqual([]);
  });

  it("a repair takes a node like the collection's others, or says why it waits", () => {
    expect(planFor(['search1', 'search3', 'admin1'], 'dead').changes).toMatchObject([
      { targetNode: 'search3' },
      { targetNode: 'search3' },
    ]);
    expect(planFor(['search1', 'admin1'], 'dead').unplaced[0]?.message).toContain(
      "unlike the collection's other nodes",
    );
  });
});
