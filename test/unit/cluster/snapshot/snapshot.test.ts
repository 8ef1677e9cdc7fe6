import { describe, expect, it } from 'vitest';
import { nodeAttribute } from '../../../../src/cluster/attributes.ts';
import type { Cluster } from '../../../../src/cluster/cluster.ts';
import { BYTES_PER_GB } from '../../../../src/cluster/readings.ts';
import { readSnapshot } from '../../../../src/cluster/snapshot/reader.ts';
import { writeSnapshot } from '../../../../src/cluster/snapshot/writer.ts';
import { applyWhatIf } from '../../../../src/cluster/what-if.ts';
import { finish } from '../../../../src/placement/work.ts';
import { buildCluster } from '../../../support/clusters.ts';

const leaders = (cluster: Cluster) =>
  [...cluster.collections.values()].flatMap(({ shards }) =>
    shards.map(({ replicas }) => replicas.find(({ leader }) => leader)?.node),
  );
const row = (node: string, replica: string, more: object = {}) => ({
  node,
  freedisk: '2.5',
  replicas: { books: { shard1: [{ [replica]: { core: replica, 'INDEX.sizeInGB': 1, ...more } }] } },
});

describe('the snapshot file', () => {
  it('keeps everything that a plan depends on', () => {
    const built = buildCluster({
      nodes: [
        { name: 'a', freeGB: 10.3, totalGB: 20, designatedOverseer: true, attributes: { 'sysprop.zone': '1' } },
        { name: '__proto__', holdsData: false, attributes: { heapUsage: 12.5 } },
        'unread',
      ],
      properties: { plugin: { '.placement-plugin': { class: 'Affinity' } } },
      collections: Object.fromEntries([
        [
          '__proto__',
          {
            id: '17',
            properties: { policy: 'spread' },
            shards: {
              s1: { replicas: ['a', 'dead*:TLOG', 'unread:PULL:down'], range: { min: -(2 ** 31), max: -1 }, sizeGB: 2 },
              s1_0: { replicas: [], state: 'construction' as const, parent: 's1', stateChangedAt: 1_700_000_000_123 },
            },
          },
        ],
      ]),
    });
    const readings = [...built.readings].map(([node, read]) => [node, { ...read, askedFor: new Set(['x']) }] as const);
    const cluster = { ...built, readings: new Map(readings) };
    const add = { collection: '__proto__', shard: 's1', type: 'NRT', targetNode: 'a', reason: 'why' } as const;
    const rest = {
      config: { policies: {} },
      inFlight: [{ action: 'ADDREPLICA', ...add } as const],
      defaultPlugin: 'p',
    };
    const assessment = { nodesByLoad: [...cluster.liveNodes.keys()], attributes: new Set<string>(), violations: [] };

    const read = readSnapshot(JSON.parse(JSON.stringify(finish(writeSnapshot({ cluster, ...rest }, assessment)))));
    expect(read).toMatchObject(rest);
    expect({ ...read.cluster, collections: undefined }).toEqual({ ...cluster, collections: undefined });
    expect([...read.cluster.collections.values()]).toMatchObject([...cluster.collections.values()]);
  });

  it("opens Solr 8's bare diagnostics, with odd node names and no leader marks", () => {
    const sortedNodes = [row('N_1_solr', 'r1', { type: 'PULL' }), { ...row('x', 'r2'), isLive: false }, row('y', 'r3')];
    const { cluster } = readSnapshot({ diagnostics: { sortedNodes } });
    expect([...cluster.liveNodes.keys()]).toEqual(['N_1_solr', 'y']);
    expect(leaders(cluster)).toEqual(['y']);
    expect(nodeAttribute(cluster, 'y', 'freedisk')).toBe(2.5);
    expect(cluster.readings.get('y')?.cores.get('r3')?.indexBytes).toBe(BYTES_PER_GB);
  });

  it("takes the layout from CLUSTERSTATUS's key when that is beside them", () => {
    const replicas = { r1: { core: 'r1', node_name: 'a', state: 'active' } };
    const books = { nrtReplicas: '3', shards: { shard1: { state: 'inactive', replicas } } };
    const file = { diagnostics: { sortedNodes: [row('a', 'r1')] }, cluster: { collections: { books } } };
    expect(readSnapshot(file).cluster.collections.get('books')).toMatchObject({
      wantedReplicas: { NRT: 3 },
      shards: [{ state: 'inactive' }],
    });
  });

  it.each([
    [{}, /^diagnostics: expected an object/],
    [{ autoscaler: { formatVersion: 2 } }, /^autoscaler.formatVersion: this release reads format 1/],
    [{ diagnostics: { sortedNodes: [{ node: 'a', freedisk: 'much' }] } }, /^diagnostics.sortedNodes\[0\].freedisk/],
    [{ diagnostics: { sortedNodes: [{ node: 'a', cores: 2 }] } }, /has cores but no 'replicas'/],
    [{ diagnostics: { sortedNodes: [row('a', 'r1'), row('b', 'r1')] } }, /books\/shard1\/r1 is listed twice/],
    [{ diagnostics: { sortedNodes: [row('a', 'r1', { type: 'FAST' })] } }, /^books\/shard1\/r1: type/],
  ])('names the place of a mistake in %j', (file, message) => {
    expect(() => readSnapshot(file)).toThrow(message);
  });
});

describe('what-ifs', () => {
  const node = (name: string, site: string) => ({
    name,
    freeGB: 50,
    totalGB: 100,
    attributes: { 'sysprop.site': site, 'sysprop.pool': 'hot' },
  });
  const cluster = buildCluster({
    nodes: [node('a1', 'a'), node('b1', 'b'), node('c1', 'c')],
    collections: { books: { shardGB: 10, shards: { s1: ['a1*', 'b1'] } } },
  });
  const hints = { inRules: new Set(['sysprop.site']) };
  const values = (imagined: Cluster, name: string) =>
    [...imagined.liveNodes.keys()].map((each) => nodeAttribute(imagined, each, name));

  it('spreads new nodes over the zones that remain, and elects new leaders', () => {
    const imagined = applyWhatIf(cluster, { loseZones: ['a'], addNodes: 2 }, hints);
    expect(values(imagined, 'sysprop.site')).toEqual(['b', 'c', 'b', 'c']);
    expect(leaders(imagined)).toEqual(['b1']);
  });

  it('replaces a lost node by an empty one like it', () => {
    const imagined = applyWhatIf(cluster, { lose: ['a1'], addNodes: 1, like: 'a1' }, hints);
    expect(values(imagined, 'sysprop.site')).toEqual(['b', 'c', 'a']);
    expect(values(imagined, 'freedisk')).toEqual([50, 50, 60]);
  });

  it('asks which attribute is the zone only when it cannot tell', () => {
    const inRules = new Set(['sysprop.site', 'sysprop.pool']);
    expect(() => applyWhatIf(cluster, { addNodes: 1 }, { inRules })).toThrow('could be sysprop.site or sysprop.pool');
    expect(applyWhatIf(cluster, { addNodes: 1 }, { inRules, attribute: 'site' }).liveNodes.size).toBe(4);
    expect(applyWhatIf(cluster, { loseZones: ['c'] }, { inRules }).liveNodes.size).toBe(2);
  });

  it('refuses an unknown node or zone', () => {
    expect(() => applyWhatIf(cluster, { lose: ['a'] }, hints)).toThrow("Did you mean 'a1'?");
    expect(() => applyWhatIf(cluster, { loseZones: ['d'] }, hints)).toThrow('The zones are a, b and c.');
  });
});
