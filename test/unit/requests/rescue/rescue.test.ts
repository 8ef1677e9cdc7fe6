import { describe, expect, test } from 'vitest';
import { rescueCommand } from '../../../../src/cli/remote/rescue.ts';
import { nextStep } from '../../../../src/operations/kinds.ts';
import { situationOf } from '../../../../src/operations/rescue/survivors.ts';
import type { RescueQuestion } from '../../../../src/requests/rescue/desk.ts';
import { startSimulatedApi } from '../../../support/simulated-api.ts';
import { SimulatedCluster } from '../../../support/simulated-cluster.ts';
import { startBackup } from '../../../support/simulation/backup.ts';
import { runCommand } from '../../../support/terminal.ts';

const SHARD = { collection: 'books', shard: 'shard1' };
const WITH_BACKUP = { ...SHARD, backup: { name: 'nightly', location: '/backups' } };
const REPLICA_LOST = { 'set-trigger': { name: 'mend', event: 'replicaLost', waitFor: '30s' } };
const nodes = ['a', 'b', 'c', 'd'].map((name) => ({ name, freeGB: 100 }));

/** The leader on `a` is gone, after it took 20 documents that the replicas on `behind` missed. */
async function leaderless(replicas: string[], behind: string[] = [], commands = {}) {
  const cluster = new SimulatedCluster(
    { nodes, collections: { books: { shards: { shard1: replicas }, shardGB: 0.1 } } },
    commands,
  );
  await cluster.run(1);
  const { shard } = cluster.replica(SHARD, 'a');
  const { wantedReplicas } = shard.collection;
  cluster.cloud.backups.set('nightly', {
    collection: 'books',
    shards: 1,
    shardBytes: 1,
    wantedReplicas,
    properties: {},
  });
  for (const replica of shard.replicas) replica.missesUpdates = behind.includes(replica.node.name);
  cluster.cloud.replication.write(shard);
  for (const replica of shard.replicas) Object.assign(replica, { missesUpdates: false, isOutOfElection: true });
  cluster.cloud.stop(cluster.node('a'));
  await cluster.run(2);
  return cluster;
}

const show = (cluster: SimulatedCluster, question: RescueQuestion = SHARD) =>
  cluster.settle(cluster.daemon.api.rescue.show(question));
const leaderOf = (cluster: SimulatedCluster) => cluster.cloud.state.shard(SHARD)?.leader?.node.name;

async function confirmationOf(cluster: SimulatedCluster, kind: string, question: RescueQuestion = SHARD) {
  return (
    (await show(cluster, question)).choices.find((choice) => choice.kind === kind)?.confirm ?? expect.unreachable()
  );
}

async function order(cluster: SimulatedCluster, kind: string, question: RescueQuestion = SHARD) {
  const confirm = await confirmationOf(cluster, kind, question);
  return (await cluster.settle(cluster.daemon.api.rescue.order(question, confirm, 'ann'))).id;
}

async function endOf(cluster: SimulatedCluster, id: string) {
  await cluster.answerTo(id).catch(() => undefined);
  const { state, message } = await cluster.settle(cluster.daemon.api.rescue.progress(id));
  return `${state}: ${message}`;
}

describe('a stuck election', () => {
  test('is cured by replicaLost after waitFor, and every follower stands again', async () => {
    const cluster = await leaderless(['a*', 'b', 'c'], ['b'], REPLICA_LOST);
    await cluster.run(20);
    expect(leaderOf(cluster)).toBeUndefined();
    expect(cluster.status().problems.find(({ kind }) => kind === 'leaderless')?.fix).toContain("rescue 'books/shard1'");
    await cluster.run(40);
    expect(leaderOf(cluster)).toBe('c');
    expect(cluster.replica(SHARD, 'b').isOutOfElection).toBe(false);
    expect(cluster.executed.map(({ action }) => action)).toEqual(['REJOINELECTION']);
  });

  test('is left to an operator when only a stale replica could win', async () => {
    const cluster = await leaderless(['a*', 'b'], ['b'], REPLICA_LOST);
    await cluster.run(600);
    expect(leaderOf(cluster)).toBeUndefined();
    expect(
      cluster
        .status()
        .problems.map(({ message }) => message)
        .join(),
    ).toContain('no replica that has every update answers');
  });

  test('is the only choice while it loses nothing', async () => {
    const cluster = await leaderless(['a*', 'b', 'c:PULL']);
    expect((await show(cluster, WITH_BACKUP)).choices).toMatchObject([
      { kind: 'election', documents: 1020, loses: 'Nothing.' },
    ]);
    expect(await endOf(cluster, await order(cluster, 'election'))).toBe(
      'done: core_node2 on b leads the shard, with 1020 documents.',
    );
  });
});

describe('a rescue', () => {
  test('shows what survives, changes nothing, and offers only what Solr would let win', async () => {
    const cluster = await leaderless(['a*', 'b', 'c:PULL'], ['b']);
    const { replicas, choices } = await show(cluster, WITH_BACKUP);
    expect(replicas.map(({ condition, documents }) => `${condition} ${documents}`)).toEqual([
      'away null',
      'stale 1000',
      'pull 1020',
    ]);
    expect(choices.map(({ kind, confirm, steps }) => [kind, confirm !== undefined, steps[0]?.slice(0, 14)])).toEqual([
      ['bringBack', false, 'Start Solr as '],
      ['replica', true, undefined],
      ['pull', false, 'Stop Solr on b'],
      ['backup', false, 'Stop Solr on b'],
    ]);
    expect(cluster.executed).toEqual([]);
  });

  const cases = [
    ['replica', ['a*', 'b', 'c'], 1000, ['shard1 b', 'shard1 c']],
    ['pull', ['a*:TLOG', 'b:PULL', 'c:PULL'], 1000, ['shard1 b']],
    ['backup', ['a*'], 1000, [expect.stringMatching(/shard1 [bcd]/)]],
  ] as const;

  test.each(cases)(
    'from a %s ends with the count, whenever the daemon dies, and is logged',
    async (kind, replicas, count, layout) => {
      for (const dieAt of [undefined, 'removing the record', 'waiting for core_node', 'restoring the backup']) {
        const cluster = await leaderless([...replicas], ['b', 'c']);
        const ending = endOf.bind(null, cluster, await order(cluster, kind, WITH_BACKUP));
        await cluster.until(() =>
          cluster.log.lines.some((line) => line.includes(dieAt ?? 'Starting to') || line.includes('Done in')),
        );
        if (dieAt && cluster.status().operations.length > 0) cluster.restart();
        expect(await ending()).toMatch(new RegExp(`^done: .* leads the shard, with ${count} documents`));
        expect(cluster.layout()).toEqual(layout);
        expect(cluster.calls.filter((call) => call.action === 'DELETEREPLICA' && !call.keepFiles)).toEqual([]);
        expect(cluster.log.lines.join('\n')).toMatch(/ann confirmed a rescue of books\/shard1\..*this loses: /);
      }
    },
  );

  test('is refused when the shard has changed since it was shown', async () => {
    const cluster = await leaderless(['a*', 'b', 'c'], ['b', 'c']);
    const confirm = await confirmationOf(cluster, 'replica');
    cluster.cloud.stop(cluster.node('c'));
    await expect(cluster.settle(cluster.daemon.api.rescue.order(SHARD, confirm, 'ann'))).rejects.toThrow(
      'fits no choice',
    );
    expect(cluster.executed).toEqual([]);
  });

  test('is refused when the shard changes while the order waits', async () => {
    const cluster = await leaderless(['a*', 'b', 'c'], ['b', 'c']);
    const confirm = await confirmationOf(cluster, 'replica');
    const { queue, api } = cluster.daemon;
    const submit = queue.submit.bind(queue);
    queue.submit = (request, id) => {
      cluster.cloud.stop(cluster.node('c'));
      return submit(request, id);
    };
    const { id } = await cluster.settle(api.rescue.order(SHARD, confirm, 'ann'));
    expect(await endOf(cluster, id)).toBe(
      "failed: Nothing was done: the shard's replicas are no longer as they were shown.",
    );
    expect(cluster.calls).toEqual([]);
  });

  test('is refused when anyone but an operator asks for it', async () => {
    const cluster = await leaderless(['a*', 'b'], ['b']);
    const view = cluster.cloud.state.view(SHARD) ?? expect.unreachable();
    const probes = new Map([[cluster.replica(SHARD, 'b').core, { holdsDocuments: true, progressCounters: '' }]]);
    const from = { kind: 'replica', replica: 'core_node2', documents: 1000 } as const;
    const operation = {
      action: 'RESCUESHARD',
      ...SHARD,
      reason: '',
      situation: situationOf(view, probes),
      remove: [],
      from,
    } as const;
    const entry = { id: 'x', collectionId: view.collection.id, startedAt: 0, phase: 'checking', operation } as const;
    const seen = {
      now: 0,
      view,
      probes,
      requests: new Map(),
      tasks: [],
      stalled: false,
      count: { core: '', documents: 1000 },
    };
    expect(nextStep(entry, { ...seen, isRequested: true })).toMatchObject({ kind: 'advance' });
    expect(nextStep(entry, seen)).toMatchObject({ outcome: 'refused', code: 'notConfirmed' });
  });

  test('stops when the replica that was given up comes back', async () => {
    const cluster = await leaderless(['a*']);
    startBackup(cluster.cloud, 'books', 3000, 'nightly');
    const id = await order(cluster, 'backup', WITH_BACKUP);
    await cluster.until(() => cluster.status().operations[0]?.blocked);
    cluster.cloud.start(cluster.node('a'));
    expect(await endOf(cluster, id)).toContain('failed: The rescue failed: core_node1 on a is back');
    expect(cluster.layout()).toEqual(['shard1 a']);
  });

  test('leaves no empty leader behind when the restore fails', async () => {
    const cluster = await leaderless(['a*']);
    const id = await order(cluster, 'backup', WITH_BACKUP);
    cluster.cloud.backups.clear();
    expect(await endOf(cluster, id)).toContain('failed: The rescue failed: Solr could not restore the backup');
    expect(cluster.layout()).toEqual([]);
  });

  test('fails when the new leader has fewer documents than were stated', async () => {
    const cluster = await leaderless(['a*:TLOG', 'b:PULL']);
    cluster.cloud.keptIndexes.get = () => undefined;
    expect(await endOf(cluster, await order(cluster, 'pull'))).toMatch(
      /^failed.* with 0 documents, where 1020 were expected/,
    );
  });

  test.each([
    [{ collection: 'films', backups: [{ backupId: 0 }] }, 'is of films, and not of books'],
    [{ collection: 'books', backups: [{ backupId: 0, shardBackupIds: { shard1_0: '' } }] }, 'has no shard1'],
    [
      { collection: 'books', backups: [{ backupId: 0, shardBackupIds: { shard1: '', shard2: '' } }] },
      'another hash range',
    ],
    [{ backups: [] }, "'nightly' has no backup"],
  ])('takes no backup that does not fit the shard', async (listing, words) => {
    const cluster = await leaderless(['a*']);
    cluster.answers.LISTBACKUP = listing;
    await expect(show(cluster, WITH_BACKUP)).rejects.toThrow(words);
  });
});

test('the command and its routes name what is wrong with their input', async () => {
  const { app, url, clock } = await startSimulatedApi({ nodes: 2, collections: { books: { shards: 1 } } }, {});
  const ticking = setInterval(() => void clock.run(0.1), 5);
  const run = async (...args: string[]) => {
    const { stdout, error } = await runCommand(rescueCommand(), ...args, '--url', url);
    return error?.message ?? stdout;
  };
  try {
    expect(await run('books/shard1')).toMatch(/books\/shard1 needs no rescue.*has every update/s);
    expect(await run('books')).toContain('Name one as in books/shard1');
    expect(await run('books/shard9')).toContain('404: There is no shard books/shard9');
    expect(await run('books/shard1', '--backup', 'nightly')).toContain("both 'backup' and 'location'");
    expect(await run('books/shard1', '--confirm', 'yes')).toMatch(/409: Nothing was done: \w+ leads books\/shard1/);
    expect((await app.inject('/api/rescue/progress?id=none')).statusCode).toBe(404);
  } finally {
    clearInterval(ticking);
    await app.close();
  }
});
