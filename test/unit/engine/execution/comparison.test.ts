import { describe, expect, test } from 'vitest';
import type { Replica, ReplicaType } from '../../../../src/cluster/cluster.ts';
import { compareIndexes } from '../../../../src/engine/execution/comparison.ts';
import type { ComparisonRequest } from '../../../../src/operations/observation.ts';
import type { Solr } from '../../../../src/ports/solr.ts';
import { VirtualClock } from '../../../../src/simulator/virtual-clock.ts';

/** A core at one moment: the versions in its index, its log with the newest first, and its commit. */
type Core = (ms: number) => { index?: number[]; log?: number[]; commit?: number };

const upTo = (last: number, first = 1) => Array.from({ length: Math.floor(last) - first + 1 }, (_, at) => first + at);
const without = (versions: number[], missed: number) => versions.filter((version) => version !== missed);

async function compare(a: Core, b: Core, test: ComparisonRequest['test'] = 'same', type: ReplicaType = 'NRT') {
  const clock = new VirtualClock();
  const startedAt = clock.now();
  const read = ({ name }: Replica) => (name === 'a' ? a : b)(clock.now() - startedAt);
  const solr: Partial<Solr> = {
    async fingerprint(replica, max) {
      const { index } = read(replica);
      const counted = index?.filter((version) => max === undefined || version <= max) ?? [];
      const hash = counted.reduce((sum, version) => sum + BigInt(version) ** 5n, 0n);
      return index && { documents: counted.length, hash, newestVersion: BigInt(Math.max(0, ...index)) };
    },
    recentUpdates: async (replica) => (read(replica).log ?? []).map(BigInt),
    indexVersion: async (replica) => read(replica).commit ?? 0,
  };
  const replica = (name: string) => ({ name, node: name, core: name, type, leader: name === 'a' }) as Replica;
  const ports = { solr: solr as Solr, clock, signal: new AbortController().signal };
  const outcome = compareIndexes({ replica: replica('a'), others: [replica('b')], test }, ports).then((comparison) => ({
    ...comparison,
    ms: clock.now() - startedAt,
  }));
  await clock.run(30);
  return outcome;
}

describe('NRT replicas', () => {
  const holding = (index: number[]) => () => ({ index });
  const appending =
    (lagMs: number): Core =>
    (ms) => ({ index: upTo(100 + (ms - lagMs) / 10) });
  /** Each update replaces the oldest document. */
  const overwriting =
    (lagMs: number, everyMs: number): Core =>
    (ms) => {
      const count = Math.floor((1000 + ms - lagMs) / everyMs);
      return { index: upTo(3000 + count, 1 + count) };
    };
  const missing =
    (version: number, core: Core): Core =>
    (ms) => ({ index: without(core(ms).index ?? [], version) });

  test('agree at once when idle, and within a round while documents are added', async () => {
    expect(await compare(holding(upTo(9)), holding(upTo(9)))).toEqual({ kind: 'agree', ms: 0 });
    expect(await compare(appending(0), appending(100))).toEqual({ kind: 'agree', ms: 250 });
  });

  test.each<[string, Core, Core]>([
    ['one missed a document', holding(upTo(9)), holding(without(upTo(9), 4))],
    ['one missed an overwrite, so that the counts are equal', holding([1, 2, 4]), holding([1, 2, 3])],
    ['the other has newer documents', holding(upTo(5)), holding(upTo(9))],
    ['one missed a document, and more are added', appending(0), missing(7, appending(100))],
    [
      'one missed a document, and others are overwritten now and then',
      overwriting(0, 700),
      missing(2000, overwriting(30, 700)),
    ],
  ])('differ when %s', async (_, a, b) => {
    expect(await compare(a, b)).toMatchObject({ kind: 'differ', difference: [{ name: 'a' }, { name: 'b' }] });
  });

  test('may lose one that only lacks the newest documents', async () => {
    expect(await compare(holding(upTo(5)), holding(upTo(9)), 'contained')).toMatchObject({ kind: 'agree' });
    expect(await compare(holding(upTo(9)), holding(upTo(5)), 'contained')).toMatchObject({ kind: 'differ' });
  });

  test('are never called different for overwrites that are under way', async () => {
    expect(await compare(overwriting(0, 700), overwriting(300, 700))).toMatchObject({ kind: 'agree' });
    expect(await compare(overwriting(0, 10), overwriting(130, 10))).toMatchObject({ kind: 'cannotTell' });
  });

  test('differ by a large loss even when the shard is never still', async () => {
    const halved: Core = (ms) => ({ index: overwriting(130, 10)(ms).index?.filter((version) => version % 2 === 0) });
    expect(await compare(overwriting(0, 10), halved)).toMatchObject({ kind: 'differ' });
  });

  test('cannot be told apart without a fingerprint, and are asked again after a silence', async () => {
    expect(await compare(holding([1]), () => ({}))).toMatchObject({ kind: 'cannotTell' });
    expect(await compare(holding([1]), () => expect.fail('no answer'))).toMatchObject({
      kind: 'notYet',
      cause: 'no answer',
    });
  });
});

describe("a follower that copies its leader's commits", () => {
  const leader: Core = () => ({ index: upTo(9), log: [9, 8, 7, 6], commit: 50 });

  test('agrees when it has the commit, and the updates since in its log', async () => {
    const follower: Core = (ms) => ({ index: upTo(5), log: [9, 8, 7, 6], commit: ms < 3000 ? 40 : 50 });
    expect(await compare(leader, follower, 'same', 'TLOG')).toEqual({ kind: 'agree', ms: 3000 });
  });

  test('differs when its log lacks an update', async () => {
    const follower: Core = () => ({ index: upTo(5), log: [9, 7, 6], commit: 50 });
    expect(await compare(leader, follower, 'same', 'TLOG')).toMatchObject({ kind: 'differ' });
  });

  test.each(['TLOG', 'PULL'] as const)('is waited for while it has an older commit (%s)', async (type) => {
    const follower: Core = () => ({ index: upTo(2), log: [9, 8, 7, 6], commit: 40 });
    expect(await compare(leader, follower, 'same', type)).toMatchObject({ kind: 'notYet' });
  });
});
