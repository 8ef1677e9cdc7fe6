import { expect, test } from 'vitest';
import type { Replica, ShardRef } from '../../src/cluster/cluster.ts';
import type { ShardView, SolrCall, SolrTask } from '../../src/operations/observation.ts';
import { isCurrent, isUpToDate } from '../../src/operations/safety.ts';
import type { Solr } from '../../src/ports/solr.ts';

/** Three nodes, real or modelled. */
export interface Subject {
  readonly solr: Solr;
  /** The Overseer's node comes first. */
  readonly nodes: readonly [string, string, string];
  readShard(ref: ShardRef): Promise<ShardView | undefined>;
  /** One shard with documents, led by the first node. A slow one takes some ten seconds to copy. */
  create(collection: string, nodes: readonly string[], isSlow?: boolean): Promise<unknown>;
  write(collection: string): Promise<unknown>;
  /** A write that the replica on this node misses, unnoticed. */
  writePast(collection: string, node: string): Promise<unknown>;
  /** A backup that lasts until the result is called. */
  backUp(collection: string): Promise<() => Promise<unknown>>;
  readTasks(collection: string): Promise<SolrTask[]>;
  crash(node: string): Promise<unknown>;
  until<Value>(description: string, condition: () => Promise<Value | false | undefined>): Promise<Value>;
}

/** What the engine relies on, and what it has to guard against. The last test leaves two of the nodes dead. */
export function solrContract(subject: () => Subject): void {
  let requests = 0;
  const refOf = (collection: string, shard = 'shard1') => ({ collection, shard });
  const add = (collection: string, node: string): SolrCall => {
    return { action: 'ADDREPLICA', ...refOf(collection), node, type: 'NRT', core: `${collection}_shard1_replica_n77` };
  };
  const viewOf = (collection: string, holds: (view: ShardView) => unknown = () => true, shard?: string) =>
    subject().until(`${collection} to satisfy ${holds}`, async () => {
      const view = await subject().readShard(refOf(collection, shard));
      return view && Boolean(holds(view)) && view;
    });
  const on = ({ shard }: ShardView, node: string) => shard.replicas.find((replica) => replica.node === node) as Replica;
  const outcomeOf = (id: string) =>
    subject().until(`request ${id} to end`, async () => {
      const status = await subject()
        .solr.requestStatus(id)
        .catch(() => undefined);
      return (status?.state === 'completed' || status?.state === 'failed') && status;
    });
  async function run(call: SolrCall, id = `request${++requests}`) {
    expect(await subject().solr.submit(call, id)).toEqual({ accepted: true });
    return outcomeOf(id);
  }
  const failure = (words: string) =>
    expect.objectContaining({ state: 'failed', message: expect.stringContaining(words) });

  test('only fingerprints show a missed write, and a recovery mends it', async () => {
    const { solr, nodes, create, write, writePast, until } = subject();
    const [a, b] = nodes;
    await create('differing', [a, b]);
    const before = await viewOf('differing');
    const fingerprints = (maxVersion?: bigint) =>
      Promise.all([a, b].map((node) => solr.fingerprint(on(before, node), maxVersion)));
    const [first, second] = await fingerprints();
    expect(second).toEqual(first);

    await writePast('differing', b);
    await write('differing');
    const view = await viewOf('differing');
    expect([a, b].map((node) => isCurrent(view, on(view, node)))).toEqual([true, true]);
    const [fuller, emptier] = await fingerprints();
    expect(fuller?.documents).toBeGreaterThan(emptier?.documents ?? Infinity);
    expect((await fingerprints(first?.newestVersion)).map((each) => each?.hash)).toEqual([first?.hash, first?.hash]);

    await solr.requestRecovery(on(view, b));
    await until(
      'the recovery',
      async () => (await solr.fingerprint(on(view, b)).catch(() => undefined))?.hash === fuller?.hash,
    );
  });

  test('a backup holds up a queued delete but not an unload, and the queue shows both', async () => {
    const { solr, nodes, create, backUp, readTasks, until } = subject();
    const [a, b, c] = nodes;
    await create('locked', [a, b, c]);
    const view = await viewOf('locked');
    const release = await backUp('locked');
    await solr.submit({ action: 'DELETEREPLICA', ...refOf('locked'), replica: on(view, b).name }, 'queued');
    expect(await readTasks('locked')).toMatchObject([
      { action: 'BACKUP', shard: undefined },
      { action: 'DELETEREPLICA', shard: 'shard1', asyncId: 'queued' },
    ]);
    await solr.unloadCore(on(view, c));
    const unloaded = await viewOf('locked', ({ shard }) => shard.replicas.length < 3);
    expect(unloaded.shard.replicas.map(({ node }) => node).sort()).toEqual([a, b].sort());

    await release();
    expect(await outcomeOf('queued')).toEqual({ state: 'completed' });
    await until('the queue to be empty', async () => (await readTasks('locked')).length === 0);
  });

  test('an add is completed before its copy, runs once per id, and a delete takes even the last replica', async () => {
    const { solr, nodes, create, until } = subject();
    const [a, b] = nodes;
    await create('added', [a], true);
    await solr.submit(add('added', b), 'twice');
    expect(await run(add('added', b), 'twice')).toEqual({ state: 'completed' });
    const copying = await viewOf('added', (view) => on(view, b)?.state === 'recovering');
    expect(copying.shard.replicas).toHaveLength(2);
    expect(isUpToDate(copying, on(copying, b))).toBe(false);
    const marks = new Set<string | undefined>();
    await until('progress', async () => marks.add((await solr.probeCore(on(copying, b)))?.progressCounters).size > 2);
    const whole = await viewOf('added', (view) => isCurrent(view, on(view, b)));
    expect(await solr.probeCore(on(whole, b))).toMatchObject({ holdsDocuments: true });

    await solr.forgetRequest('twice');
    expect(await solr.requestStatus('twice')).toEqual({ state: 'notfound' });
    expect(await run(add('added', b))).toEqual(failure('same core name already exists'));

    await solr.handOverLead(on(whole, a));
    await viewOf('added', (view) => on(view, b).leader && !on(view, a).leader);
    const deletion = (node: string) =>
      ({ action: 'DELETEREPLICA', ...refOf('added'), replica: on(whole, node).name }) as const;
    for (const node of [a, b]) expect(await run(deletion(node))).toEqual({ state: 'completed' });
    await viewOf('added', ({ shard }) => shard.replicas.length === 0);
    expect(await run(deletion(a))).toEqual(failure('Invalid replica'));
  });

  test('a split is completed before it is over, and only its parent can then be deleted', async () => {
    const { solr, nodes, create } = subject();
    const [a, b, c] = nodes;
    await create('split', [a, b], true);
    const call = { action: 'SPLITSHARD', ...refOf('split'), splitMethod: 'rewrite', nodes: [c] } as const;
    expect(await run(call)).toEqual({ state: 'completed' });
    const statesIn = ({ collection }: ShardView) => collection.shards.map(({ state }) => state).join(' ');
    await viewOf('split', (view) => statesIn(view) === 'active recovery recovery');

    const { shard, collection } = await viewOf('split', (view) => statesIn(view) === 'inactive active active');
    const children = collection.shards.slice(1);
    expect(children.map(({ name, parent, range }) => [name, parent, range])).toEqual([
      ['shard1_0', undefined, { min: -(2 ** 31), max: -1 }],
      ['shard1_1', undefined, { min: 0, max: 2 ** 31 - 1 }],
    ]);
    for (const { replicas } of children)
      expect(Object.fromEntries(replicas.map(({ node, leader }) => [node, leader]))).toEqual({ [a]: true, [c]: false });
    const [parent, ...leaders] = [shard, ...children].flatMap(({ replicas }) =>
      replicas.filter(({ leader }) => leader),
    );
    expect(await solr.checkDocuments(parent as Replica, leaders)).toMatchObject({ missing: [] });

    expect(await run({ action: 'DELETESHARD', ...refOf('split', 'shard1_0') })).toEqual(failure('non-active'));
    expect(await run({ action: 'DELETESHARD', ...refOf('split') })).toEqual({ state: 'completed' });
    await viewOf('split', (view) => statesIn(view) === 'active active', 'shard1_0');
  });

  test("a dead node's replicas stay active, a new Overseer runs a task again, and an empty replica takes the lead", async () => {
    const { solr, nodes, create, crash, write } = subject();
    const [overseer, dying, survivor] = nodes;
    await Promise.all([create('paired', [dying, survivor]), create('single', [dying])]);
    await crash(dying);
    const crashed = await viewOf('paired');
    expect([crashed.liveNodes.has(dying), await solr.probeCore(on(crashed, dying))]).toEqual([true, undefined]);

    await viewOf('paired', (view) => !view.liveNodes.has(dying) && on(view, survivor).leader);
    await write('paired');
    const behind = await viewOf('paired', (view) => !isUpToDate(view, on(view, dying)));
    expect(on(behind, dying).state).toBe('active');
    expect(on(await viewOf('single'), dying)).toMatchObject({ state: 'active', leader: true });

    await solr.submit(add('single', survivor), 'interrupted');
    const added = on(await viewOf('single', (view) => on(view, survivor)), survivor);
    await subject().until('its core', () => solr.probeCore(added));
    await crash(overseer);
    expect(await outcomeOf('interrupted')).toEqual(failure('same core name already exists'));
    const usurped = await viewOf(
      'single',
      (view) => on(view, survivor).leader && on(view, survivor).state === 'active',
    );
    expect(usurped.shard.replicas).toHaveLength(2);
    expect(await solr.probeCore(added)).toMatchObject({ holdsDocuments: false });

    await solr.unloadCore(added);
    await viewOf('single', ({ shard }) => shard.replicas.length === 1);
  });
}
