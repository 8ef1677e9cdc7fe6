import { describe, expect, it } from 'vitest';
import type { ChangeInFlight } from '../../../src/cluster/change.ts';
import { evacuate, finish, type PlanRequest } from '../../../src/placement/planner.ts';
import { buildCluster, type ClusterSketch } from '../../support/clusters.ts';
import { brief } from './layouts.ts';

function plan(sketch: ClusterSketch, nodes: string[], request: Partial<PlanRequest> = {}) {
  return finish(evacuate({ cluster: buildCluster(sketch), inFlight: [], ...request }, nodes));
}

describe('evacuate', () => {
  it('rebuilds a lost replica with its type on the node with the fewest cores, then the most free disk', () => {
    const nodes = ['a', { name: 'b', freeGB: 900 }, { name: 'c', freeGB: 10 }, { name: 'd', freeGB: 20 }];
    const collections = { books: { shards: { s1: ['a*', 'dead:TLOG'], s2: ['b*'] } } };
    expect(plan({ nodes, collections }, ['dead'])).toEqual({
      changes: [
        {
          action: 'MOVEREPLICA',
          collection: 'books',
          shard: 's1',
          replica: 'core_node2',
          type: 'TLOG',
          sourceNode: 'dead',
          targetNode: 'd',
          reason: 'dead is lost',
        },
      ],
      unplaced: [],
    });
  });

  it('repairs the least redundant shards first, and PULL replicas last', () => {
    const shards = { pull: ['a*', 'x:PULL'], safer: ['a*', 'b', 'x'], twice: ['a*', 'x', 'y'], once: ['b*', 'y'] };
    const { changes } = plan({ nodes: ['a', 'b', 'c'], collections: { books: { shards } } }, ['x', 'y']);
    expect(changes.map(({ shard }) => shard)).toEqual(['twice', 'once', 'safer', 'twice', 'pull']);
  });

  it('says why each node refuses, and what would help', () => {
    const nodes = ['a', 'b', 'c', { name: 'd', holdsData: false }, { name: 'e', freeGB: 10 }];
    const collections = { books: { shardGB: 10, shards: { s1: ['a*:TLOG', 'b:TLOG', 'c:PULL'] } } };
    expect(plan({ nodes, collections }, ['c']).unplaced.map(({ message }) => message.split('\n'))).toEqual([
      [
        'books/s1: no node can take a PULL replica.',
        '  2 nodes already hold this shard   a and b',
        '  1 node is being emptied           c',
        '  1 node holds no data (data:off)   d',
        '  1 node has too little free disk   e',
        'Add a node, or free some disk.',
      ],
    ]);
  });

  it('reports shards without a leader or being split, and is silent on inactive ones', () => {
    const shards = {
      only: ['x*', 'a:PULL'],
      parent: ['a*', 'x'],
      child: { replicas: ['a*'], state: 'construction', parent: 'parent' },
      old: { replicas: ['a*', 'x'], state: 'inactive' },
    } as const;
    const { changes, unplaced } = plan({ nodes: ['a', 'b'], collections: { books: { shards } } }, ['x']);
    expect(changes).toEqual([]);
    expect(unplaced.map(({ message }) => message)).toEqual([
      expect.stringMatching(/^books\/only: .*no usable leader.*Bring back x\.$/),
      expect.stringMatching(/^books\/parent: .*being split or restored/),
    ]);
  });

  it('counts the cores of inactive shards and of collections it may not touch', () => {
    const collections = {
      books: { shards: { s1: ['a*', 'x'], old: { replicas: ['b*'], state: 'inactive' } } },
      films: { shards: { s1: ['c*', 'x'] } },
    } as const;
    const placement = plan({ nodes: ['a', 'b', 'c', 'd'], collections }, ['x'], {
      includes: ({ name }) => name === 'books',
    });
    expect(brief(placement)).toEqual(['books/s1 x>d']);
  });

  it('adds up the copies that one disk is to take, and is not blocked by an unknown disk or size', () => {
    const books = { shardGB: 10, shards: { s1: ['a*', 'x'], s2: ['a*', 'x'] } };
    const sketch = (b: object, collection: typeof books | Pick<typeof books, 'shards'>) => ({
      nodes: ['a', { name: 'b', ...b }],
      collections: { books: collection },
    });
    expect(plan(sketch({ freeGB: 20 }, books), ['x']).changes).toHaveLength(1);
    expect(plan(sketch({ freeGB: 22 }, books), ['x']).changes).toHaveLength(2);
    expect(plan(sketch({}, books), ['x']).changes).toHaveLength(2);
    expect(plan(sketch({ freeGB: 0 }, { shards: books.shards }), ['x']).changes).toHaveLength(2);
  });

  describe('beside a move in flight', () => {
    const move: ChangeInFlight = {
      action: 'MOVEREPLICA',
      collection: 'books',
      shard: 's1',
      type: 'NRT',
      replica: 'core_node2',
      sourceNode: 'x',
      targetNode: 'b',
      reason: 'x is lost',
      core: 'books_s1_replica_n3',
    };

    it.each([
      ['not started', ['a*', 'x']],
      ['recorded', ['a*', 'x', 'b:recovering']],
    ])('leaves its replica alone and counts it once when it is %s', (_, s1) => {
      const films = { shards: { s1: ['a*', 'x'], s2: ['a*', 'x'], s3: ['a*', 'x'] } };
      const nodes = ['a', { name: 'b', freeGB: 20 }, { name: 'c', freeGB: 10 }];
      const placement = plan({ nodes, collections: { books: { shards: { s1 } }, films } }, ['x'], { inFlight: [move] });
      expect(brief(placement)).toEqual(['films/s1 x>c', 'films/s2 x>b', 'films/s3 x>c']);
    });

    it('keeps room for the bytes that have yet to arrive, and for no others', () => {
      const nodes = ['a', { name: 'b', freeGB: 20 }];
      const films = { shardGB: 10, shards: { s1: ['a*', 'x'] } };
      const books = (s1: string[]) => ({ shardGB: 10, shards: { s1 } });
      const planned = (s1: string[]) =>
        brief(plan({ nodes, collections: { books: books(s1), films } }, ['x'], { inFlight: [move] }));
      expect(planned(['a*', 'x'])).toEqual([]);
      expect(planned(['a*', 'x', 'b:recovering'])).toEqual(['films/s1 x>b']);
    });
  });
});
