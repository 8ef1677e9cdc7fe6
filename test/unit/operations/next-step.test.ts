import { describe, expect, test } from 'vitest';
import type { Entry } from '../../../src/operations/entry.ts';
import type { Operation } from '../../../src/operations/operation.ts';
import { DELETE, ended, NOW, sent, stepOf, subject, type PlanningInput } from './situation.ts';

const refusedFor = (words: string) => ({
  outcome: 'refused',
  code: expect.any(String),
  note: expect.stringContaining(words),
});
const deletes = (replica: string) => ({ call: { action: 'DELETEREPLICA', replica } });
const unloads = (name: string) => ({ kind: 'unload', replicas: [{ name }] });
const splitting = { s1_0: { replicas: [], state: 'construction', parent: 's1' } } as const;

describe('a delete', () => {
  test.each<[string, PlanningInput, string]>([
    ['the only copy, on a dead node', { replicas: ['a*'], dead: ['a'] }, 'left without'],
    ['the only replica beside a PULL', { replicas: ['a*', 'b:PULL'] }, 'left without'],
    ['one beside a replica on a dead node', { replicas: ['a*', 'b'], dead: ['b'] }, 'left without'],
    ['one beside a recovering replica', { replicas: ['a*', 'b:recovering'] }, 'left without'],
    [
      'one beside a replica that missed updates',
      { replicas: ['a*', 'b'], terms: { core_node1: 2, core_node2: 1 } },
      'left without',
    ],
    ['one beside a replica that does not answer', { replicas: ['a*', 'b'], silent: ['b'] }, 'does not answer'],
    ['one of a shard being split', { replicas: ['a*', 'b'], otherShards: splitting }, 'being split'],
  ])('of %s is refused', (_name, situation, words) => {
    expect(stepOf({ operation: DELETE }, situation)).toMatchObject(refusedFor(words));
  });

  test('is sent when an up-to-date replica remains', () => {
    expect(
      stepOf({ operation: DELETE }, { replicas: ['a', 'b*'], terms: { core_node1: 1, core_node2: 2 } }),
    ).toMatchObject(unloads('core_node1'));
  });

  test('for a lost node is dropped when the node is back', () => {
    expect(stepOf({ operation: { ...DELETE, sourceLost: true } }, { replicas: ['a', 'b*'] })).toMatchObject({
      outcome: 'needless',
    });
  });

  test.each(['checking', 'deleting'] as const)('never reaches a later collection of the same name (%s)', (phase) => {
    expect(stepOf({ operation: DELETE, phase }, { replicas: ['a', 'b*'], collectionId: 'second' })).toMatchObject({
      outcome: 'needless',
    });
  });
});

describe('a move', () => {
  test.each<[string, PlanningInput, string]>([
    ['no live leader', { replicas: ['a*'], dead: ['a'] }, 'no usable leader'],
    ['a leader that does not answer', { replicas: ['a*'], silent: ['a'] }, 'does not answer'],
    ['a dead target', { replicas: ['a*'], dead: ['new'] }, 'not live'],
    ['a split under way', { replicas: ['a*'], otherShards: splitting }, 'being split'],
    ['a source of another type', { replicas: ['a*:TLOG'] }, 'is a TLOG replica'],
    ['a rule against it', { replicas: ['a*'], placementRefusal: 'too many cores' }, 'too many cores'],
  ])('with %s is refused', (_name, situation, words) => {
    expect(stepOf({}, situation)).toMatchObject(refusedFor(words));
  });

  test('journals its request id and core name with its add', () => {
    const core = expect.stringMatching(/^books_s1_replica_n\d{9}$/);
    expect(stepOf({}, { replicas: ['a*'] })).toMatchObject({
      entry: { core, add: { id: 'autoscaler-op-add-1' } },
      call: { core },
    });
  });

  test('sends an add that Solr never got again, under the same id', () => {
    const requests = { add: { state: 'notfound', forMs: 5000 } } as const;
    expect(stepOf({ phase: 'copying' }, { replicas: ['a*'], requests })).toMatchObject({ requestId: 'add' });
  });

  test("goes on when a new Overseer's second run of the add fails", () => {
    const requests = { add: ended('Another replica with the same core name already exists') };
    expect(stepOf({ phase: 'copying' }, { replicas: ['a*', 'new:recovering'], requests }).kind).toBe('wait');
  });

  test('does not count an active copy as complete while its term says that it is recovering', () => {
    const terms = { core_node1: 1, core_node2: 1, core_node2_recovering: 0 };
    expect(stepOf({ phase: 'copying' }, { replicas: ['a*', 'new'], terms }).kind).toBe('wait');
  });

  test('keeps its source while the copy does not answer, although another replica would remain', () => {
    expect(stepOf({ phase: 'deleting', complete: true }, { replicas: ['a', 'b*', 'new'], silent: ['new'] }).kind).toBe(
      'wait',
    );
  });

  test('does not turn back while its delete of the source may still arrive', () => {
    const entry = { phase: 'deleting', complete: true, deleteSource: sent('delete', 1, 5000) } as const;
    const requests = { delete: { state: 'notfound', forMs: 4000 } } as const;
    expect(stepOf(entry, { replicas: ['a*', 'new'], dead: ['new'], requests }).kind).toBe('wait');
  });

  test("holds, with Solr's words, when Solr keeps refusing to delete a dead source", () => {
    const entry = { phase: 'deleting', complete: true, deleteSource: sent('delete', 3) } as const;
    const requests = { delete: { ...ended('vetoed'), forMs: 4000 } };
    const step = stepOf(entry, { replicas: ['a', 'b*', 'new'], dead: ['a'], requests });
    expect(step).toMatchObject({ kind: 'hold', note: expect.stringContaining('vetoed') });
  });

  test('is undone when Solr keeps refusing to delete the source', () => {
    const entry = { phase: 'deleting', complete: true, deleteSource: sent('delete', 3) } as const;
    expect(stepOf(entry, { replicas: ['a*', 'new'], requests: { delete: ended('vetoed') } })).toMatchObject({
      entry: { phase: 'undoing' },
    });
  });
});

describe('when the last complete copy is lost, our copy', () => {
  const undoing = { phase: 'undoing', failure: 'lost' } as const;

  test.each(['new:recovering', 'new*'])('is given up (%s)', (copy) => {
    expect(stepOf({ phase: 'copying' }, { replicas: ['a', copy], dead: ['a'] })).toMatchObject({
      entry: { phase: 'undoing' },
    });
  });

  test('is unloaded first, and then deleted', () => {
    const situation = { replicas: ['a*', 'new:recovering'], dead: ['a'] };
    expect(stepOf(undoing, situation)).toMatchObject(unloads('core_node2'));
    expect(stepOf({ ...undoing, unloadedAt: NOW - 2000 }, situation)).toMatchObject(deletes('core_node2'));
  });

  test.each([
    ['is down with the term of a finished recovery', 'down', { core_node1: 2, core_node2: 2 }, {}, 'hold'],
    ['is down, and its core is still loading', 'down', { core_node1: 0, core_node2: 0 }, { silent: ['new'] }, 'hold'],
    [
      'recovers for the second time',
      'recovering',
      { core_node1: 3, core_node2: 3, core_node2_recovering: 2 },
      {},
      'hold',
    ],
    ['is down and empty', 'down', { core_node1: 0, core_node2: 0 }, { empty: ['new'] }, 'unload'],
    ['is down at its first term', 'down', { core_node1: 2, core_node2: 0 }, {}, 'unload'],
    [
      'recovers for the first time',
      'recovering',
      { core_node1: 2, core_node2: 2, core_node2_recovering: 0 },
      {},
      'unload',
    ],
    ['recovers with no mark in the terms', 'recovering', { core_node1: 1, core_node2: 1 }, {}, 'unload'],
  ])('may have finished unseen, and %s', (_words, state, terms, more, kind) => {
    expect(stepOf(undoing, { replicas: ['a*', `new:${state}`], dead: ['a'], terms, ...more }).kind).toBe(kind);
  });

  test('goes even after taking the lead, while it holds no document', () => {
    expect(stepOf(undoing, { replicas: ['a', 'new*'], dead: ['a'], empty: ['new'] }).kind).toBe('unload');
  });

  test.each<[string, Partial<PlanningInput>]>([
    ['has accepted documents', {}],
    ['cannot be asked', { silent: ['new'] }],
  ])('stays, with an alert, when it leads and %s', (_name, more) => {
    const step = stepOf(undoing, { replicas: ['a', 'new*'], dead: ['a'], ...more });
    expect(step).toMatchObject({ kind: 'hold', note: expect.stringContaining('Copy the index off a') });
  });

  test('is kept, and the move goes on, when it leads and a replica that had the documents follows it', () => {
    expect(stepOf(undoing, { replicas: ['a', 'new*'] })).toMatchObject({
      entry: { phase: 'deleting', complete: true },
    });
  });

  test('is kept, and the move goes on, when it was complete', () => {
    const step = stepOf({ ...undoing, complete: true }, { replicas: ['a', 'new*'], dead: ['a'] });
    expect(step).toMatchObject({ entry: { phase: 'deleting' } });
  });

  test('raises no alert when it is marked leader after it was unloaded', () => {
    const situation = { replicas: ['a', 'new*:down'], dead: ['a'], silent: ['new'] };
    expect(stepOf({ ...undoing, unloadedAt: NOW - 2000 }, situation)).toMatchObject(deletes('core_node2'));
  });

  test('has a lost delete sent again, however slow the unloads are', () => {
    const entry = { ...undoing, unloadedAt: 0, deleteCopy: sent('delete') };
    const requests = { delete: { state: 'notfound', forMs: 5000 } } as const;
    expect(stepOf(entry, { replicas: ['a*', 'new:recovering'], dead: ['a'], requests })).toMatchObject(
      deletes('core_node2'),
    );
  });

  test('stays when it was complete and its node is dead too', () => {
    expect(stepOf({ ...undoing, complete: true }, { replicas: ['a*', 'new'], dead: ['a', 'new'] }).kind).toBe('hold');
  });

  test('is waited for while the add is still queued in Solr', () => {
    const requests = { add: { state: 'submitted', forMs: 60_000 } } as const;
    expect(stepOf(undoing, { replicas: ['a*'], dead: ['a'], requests }).kind).toBe('wait');
  });
});

test('a delete that spares the leader is dropped once its replica leads', () => {
  const operation = { ...DELETE, sparesLeader: true };
  expect(stepOf({ operation }, { replicas: ['a*', 'b'] })).toMatchObject({ outcome: 'needless' });
  expect(stepOf({ operation }, { replicas: ['a', 'b*'] })).toMatchObject(unloads('core_node1'));
});

test('the rules have no say in a delete that only makes room for a replacement', () => {
  const situation = { replicas: ['a:down', 'b*'], placementRefusal: 'one replica per zone' };
  expect(stepOf({ operation: DELETE }, situation)).toMatchObject(refusedFor('one replica per zone'));
  expect(stepOf({ operation: { ...DELETE, toBeReplaced: true } }, situation)).toMatchObject(unloads('core_node1'));
});

describe('a leader steps down before it is deleted', () => {
  const asked = (attempt: number, agoMs: number, electedAt?: number): Partial<Entry> => ({
    phase: 'deleting',
    complete: true,
    handOver: { replica: 'core_node1', attempt, at: NOW - agoMs, electedAt },
  });
  const [leading, following] = [{ replicas: ['a*', 'new'] }, { replicas: ['a', 'new*'] }];

  test('for a move and for a delete', () => {
    const handOver = { kind: 'handOver', replica: { node: 'a' }, entry: { phase: 'deleting' } };
    expect(stepOf({ phase: 'deleting', complete: true }, leading)).toMatchObject(handOver);
    expect(stepOf({ operation: DELETE }, { replicas: ['a*', 'b'] })).toMatchObject(handOver);
  });

  test('the delete waits until every node has heard of the new leader', () => {
    expect(stepOf(asked(1, 6000), { replicas: ['a', 'new'] }).kind).toBe('wait');
    expect(stepOf(asked(1, 6000), following)).toMatchObject({ entry: { handOver: { electedAt: NOW } } });
    expect(stepOf(asked(1, 6000, NOW - 1000), following).kind).toBe('wait');
    expect(stepOf(asked(1, 6000, NOW - 2000), following)).toMatchObject(unloads('core_node1'));
  });

  test('and until a follower that the election sent into recovery is back', () => {
    const step = stepOf(asked(1, 6000, NOW - 2000), { replicas: ['a', 'b:recovering', 'new*'] });
    expect(step).toEqual({ kind: 'wait', note: 'waiting for the replica on b to follow the new leader' });
  });

  test('one that keeps the lead is asked again, and is never deleted', () => {
    expect(stepOf(asked(1, 11_000), leading)).toMatchObject({ kind: 'handOver', entry: { handOver: { attempt: 2 } } });
    expect(stepOf(asked(3, 11_000), leading)).toMatchObject({ entry: { phase: 'undoing' } });
    expect(stepOf({ ...asked(3, 11_000), operation: DELETE }, { replicas: ['a*', 'b'] })).toMatchObject({
      outcome: 'failed',
      note: expect.stringContaining('does not give up the lead'),
    });
  });
});

describe("a shard's first replica", () => {
  const ADD = { action: 'ADDREPLICA', ...subject, targetNode: 'new' } as const;
  const operation = { ...ADD, founding: true, addParams: [['property.owner', 'ann']] } as const;

  test('is added to a shard that never had one, with its properties', () => {
    expect(stepOf({ operation }, { replicas: [] })).toMatchObject({
      entry: { first: true },
      call: { action: 'ADDREPLICA', node: 'new', addParams: operation.addParams },
    });
  });

  test.each<[string, Operation, PlanningInput]>([
    ['an ordinary add', ADD, { replicas: [] }],
    ['a PULL replica', { ...operation, type: 'PULL' }, { replicas: [] }],
    ['a shard whose replica is away', operation, { replicas: ['a*'], dead: ['a'] }],
    ['a shard whose terms remember a replica', operation, { replicas: [], terms: { core_node1: 3 } }],
  ])('is refused for %s', (_, asked, situation) => {
    expect(stepOf({ operation: asked }, situation)).toMatchObject(refusedFor('no usable leader'));
  });

  test('succeeds by taking the lead, which fails any later replica', () => {
    const copying = { operation, phase: 'copying' } as const;
    expect(stepOf({ ...copying, first: true }, { replicas: ['new:down'] })).toMatchObject({ kind: 'wait' });
    expect(stepOf({ ...copying, first: true }, { replicas: ['new*'] })).toMatchObject({ outcome: 'succeeded' });
    expect(stepOf(copying, { replicas: ['new*'] })).toMatchObject({ entry: { phase: 'undoing' } });
  });
});

describe('a copy that is not known to fit', () => {
  const stepWith = (outlook: 'withheld' | 'omitted' | 'unread', agoMs: number) =>
    stepOf(
      { startedAt: NOW - agoMs },
      { replicas: ['a*'], more: { unknownRoom: { missing: 'the free disk of new', outlook } } },
    );
  const goesOn = { entry: { caveats: [expect.stringContaining('the disk was not checked')] } };

  test('waits for the figure, and is refused if the node stays silent', () => {
    expect(stepWith('unread', 1000)).toEqual({ kind: 'wait', note: 'waiting for the free disk of new' });
    expect(stepWith('unread', 20_000)).toMatchObject(refusedFor('the free disk of new is unknown'));
  });

  test('goes on, and says so, where Solr will never give it', () => {
    expect(stepWith('withheld', 0)).toMatchObject(goesOn);
    expect(stepWith('omitted', 1000).kind).toBe('wait');
    expect(stepWith('omitted', 20_000)).toMatchObject(goesOn);
  });
});

describe('a replica that cannot be compared', () => {
  const following = { replicas: ['a', 'b*'] };

  test('stays while asking again may help', () => {
    const comparison = { kind: 'notYet', cause: 'b did not answer' } as const;
    expect(stepOf({ operation: DELETE }, { ...following, comparison })).toMatchObject({
      kind: 'wait',
      note: expect.stringContaining('b did not answer'),
    });
  });

  test('goes by the terms where it never will, and the record says so first', () => {
    const situation = { ...following, comparison: { kind: 'cannotTell', cause: 'it is never still' } } as const;
    const step = stepOf({ operation: DELETE }, situation);
    expect(step).toMatchObject({ kind: 'advance', entry: { caveats: [expect.stringContaining('never still')] } });
    expect(stepOf('entry' in step ? step.entry : {}, situation)).toMatchObject(unloads('core_node1'));
  });

  test('on a dead node loses only its record, and only while that is still down', () => {
    expect(stepOf({ operation: DELETE }, { replicas: ['a:down', 'b*'], dead: ['a'] })).toMatchObject({
      call: { action: 'DELETEREPLICA', keepFiles: true, onlyIfDown: true },
    });
  });
});
