import { describe, expect, it } from 'vitest';
import type { ChangeInFlight } from '../../../src/cluster/change.ts';
import { compileModel } from '../../../src/placement/compile.ts';
import { whyRefused } from '../../../src/placement/planner.ts';
import { parseRules } from '../../../src/placement/rules.ts';
import { buildCluster } from '../../support/clusters.ts';

const cluster = buildCluster({
  nodes: ['a', { name: 'b', freeGB: 6 }, 'c', 'd', { name: 'off', holdsData: false }, { name: 'full', freeGB: 10 }],
  collections: { books: { shardGB: 10, shards: { s1: ['a*', 'b:recovering'] } } },
});
const about = { collection: 'books', shard: 's1', type: 'NRT', reason: 'asked for' } as const;
const source = { replica: 'core_node1', sourceNode: 'a' };
const moveTo = (targetNode: string): ChangeInFlight => ({ action: 'MOVEREPLICA', ...about, ...source, targetNode });
const addOn = (targetNode: string): ChangeInFlight => ({ action: 'ADDREPLICA', ...about, targetNode });
const ask = (change: ChangeInFlight, ...inFlight: ChangeInFlight[]) => whyRefused({ cluster, inFlight }, change);

describe('whyRefused', () => {
  it('allows a move, an add and a delete that break nothing', () => {
    expect(ask(moveTo('c'))).toBeUndefined();
    expect(ask(addOn('c'))).toBeUndefined();
    expect(ask({ action: 'DELETEREPLICA', ...about, ...source })).toBeUndefined();
  });

  it.each([
    ['b', 'Cannot move books/s1 (NRT) from a to b now: b already holds this shard.'],
    ['a', 'Cannot move books/s1 (NRT) from a to a now: a already holds this shard.'],
    ['gone', 'Cannot move books/s1 (NRT) from a to gone now: gone is not live.'],
    ['off', 'Cannot move books/s1 (NRT) from a to off: off holds no data (data:off).'],
    ['full', 'Cannot move books/s1 (NRT) from a to full now: full has too little free disk.'],
  ])('refuses a move to %s', (target, words) => {
    expect(ask(moveTo(target))).toBe(words);
  });

  it('refuses a node that is being emptied for now, not for good', () => {
    const model = compileModel(cluster, parseRules({}).rules, { closedNodes: new Set(['c']) });
    expect(whyRefused({ cluster, inFlight: [], model }, moveTo('c'))).toBe(
      'Cannot move books/s1 (NRT) from a to c now: c is being emptied.',
    );
  });

  it('judges by the end state of what is in flight', () => {
    expect(ask(addOn('c'), addOn('c'))).toContain('c already holds this shard');
    expect(ask(addOn('a'), moveTo('c'))).toBeUndefined();
    expect(ask(addOn('a'), moveTo('gone'))).toContain('a already holds this shard');
    expect(ask(moveTo('d'), moveTo('c'))).toContain('another operation is changing that replica');
  });

  it('does not hold a change against itself, nor its own copy', () => {
    const change = moveTo('c');
    expect(ask(change, change)).toBeUndefined();
    const resumed = { ...moveTo('b'), core: 'books_s1_replica_n2' };
    expect(ask(resumed, { ...resumed })).toBeUndefined();
  });

  it('refuses a change to a shard that is gone, and ignores one in flight', () => {
    const stale = { ...addOn('c'), collection: 'deleted' };
    expect(ask(stale)).toContain('the shard does not exist');
    expect(ask(addOn('c'), stale)).toBeUndefined();
  });
});
