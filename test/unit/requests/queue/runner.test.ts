import { describe, expect, it, vi } from 'vitest';
import { z } from 'zod';
import type { RequestOutcome } from '../../../../src/ports/solr.ts';
import { first, parseParams } from '../../../../src/requests/input/params.ts';
import { RequestFailure, type Job } from '../../../../src/requests/job.ts';
import { MOST_KEPT_RESULTS, MOST_OPEN_REQUESTS, REQUEST_LIST } from '../../../../src/requests/queue/request-list.ts';
import { RECORDS_FOLDER, requestPath, type OpenRequest } from '../../../../src/requests/queue/request-record.ts';
import { runnerRig } from './runner-rig.ts';

const DONE: RequestOutcome = { ok: true, answer: { success: 'done' } };
const staying = () => new AbortController().signal;
const request = (name = 'books'): OpenRequest => ({
  action: 'CREATE',
  params: [['name', name]],
  caller: 'ann',
  dryRun: false,
});

function setUp(run: Job['run'] = async () => ({ success: 'done' })) {
  const job = vi.fn(run);
  const rig = runnerRig({ action: 'CREATE', run: job });
  const queue = rig.instance();
  const ask = (asked = request(), gone = staying()) => queue.run(asked, 180_000, gone).catch((error: unknown) => error);
  return { ...rig, job, queue, ask };
}

const executing: Job['run'] = async (context) => ({
  results: await context.execute([], context.planningInput().cluster),
});

const failure = (status: number, words: string) => ({ status, message: expect.stringContaining(words) });

describe('the queue and the runner', () => {
  it('answers without waiting for a tick, under rules written a moment before', async () => {
    const { lead, ask, write, log } = setUp(async ({ planningInput }) => ({
      rules: planningInput().rules.preferences.length,
    }));
    lead();
    await write('{"set-cluster-preferences": [{"maximize": "freedisk"}, {"minimize": "cores"}]}');
    expect(await ask()).toEqual({ ok: true, answer: { rules: 2 } });
    await vi.waitFor(() => expect(log.lines).toEqual(['info Request r1 of ann, CREATE name=books, is done']));
  });

  it('runs the requests of two instances at once, and lets one plan at a time', async () => {
    let placed = 0;
    const { lead, queue, instance, clock } = setUp(async (context) => {
      const place = await context.exclusively(async () => {
        const seen = placed;
        await context.clock.sleep(100);
        return (placed = seen + 1);
      });
      await context.clock.sleep(60_000);
      return { place };
    });
    lead();
    const other = instance();
    const verdicts = Array.from({ length: 20 }, (_, n) => (n % 2 ? queue : other).run(request(), 180_000, staying()));
    await clock.run(63);
    expect(new Set((await Promise.all(verdicts)).map((verdict) => verdict.ok && verdict.answer.place)).size).toBe(20);
  });

  it('goes on from what was saved after a change of leader', async () => {
    const { lead, ask, clock, job } = setUp(async (context) => {
      if (context.saved) return { success: 'done' };
      await context.save({ stages: [], begun: true });
      await context.clock.sleep(60_000);
      return {};
    });
    const leader = lead();
    const verdict = ask();
    await clock.run(1);
    leader.end();
    lead();
    await clock.run(3);
    expect(job.mock.calls.map(([{ saved }]) => saved)).toEqual([undefined, { stages: [], begun: true }]);
    expect(await verdict).toEqual(DONE);
  });

  it('lets a deposed leader send nothing and answer nothing', async () => {
    const { lead, queue, clock } = setUp(async (context) => {
      await context.clock.sleep(5000);
      return executing(context);
    });
    const leader = lead();
    await queue.submit(request(), 'mine');
    await clock.run(1);
    leader.end();
    await clock.run(10);
    expect(leader.executor.submit).not.toHaveBeenCalled();
    expect(await queue.progress('mine')).toEqual({ state: 'running' });
  });

  it('keeps the answer through a ZooKeeper outage, without running the job again', async () => {
    const { lead, ask, clock, store, job } = setUp(async (context) => {
      await context.clock.sleep(2000);
      return { success: 'done' };
    });
    lead();
    const verdict = ask();
    await clock.run(1);
    store.setReachable(false);
    await clock.run(5);
    store.setReachable(true);
    await clock.run(20);
    expect(await verdict).toEqual(DONE);
    expect(job).toHaveBeenCalledOnce();
  });

  it('tells a caller whose wait ran out that the work goes on, and it does', async () => {
    const { lead, ask, clock, log } = setUp((context) => context.clock.sleep(200_000).then(() => ({})));
    lead();
    const verdict = ask();
    await clock.run(201);
    expect(await verdict).toMatchObject(failure(500, 'The work goes on'));
    expect(log.lines.at(-1)).toContain('is done');
  });

  it.each(['the wait runs out', 'the caller hangs up', 'the instance stops', 'the instance is cut off'])(
    'never runs a request that no leader had taken when %s',
    async (cause) => {
      const { lead, ask, clock, queue, store, job } = setUp();
      const gone = new AbortController();
      const verdict = ask(request(), gone.signal);
      await clock.run(1);
      if (cause === 'the caller hangs up') gone.abort();
      if (cause === 'the instance stops') queue.stop();
      const isCutOff = cause === 'the instance is cut off';
      store.setReachable(!isCutOff);
      await clock.run(isCutOff ? 300 : cause === 'the wait runs out' ? 180 : 0);
      expect(await verdict).toMatchObject(isCutOff ? failure(500, 'may still') : failure(503, 'withdrawn'));
      store.setReachable(true);
      lead();
      await clock.run(30);
      expect(job).not.toHaveBeenCalled();
    },
  );

  it('gives an async id to one of two instances, until its status is deleted', async () => {
    const { lead, queue, instance, clock } = setUp();
    const results = await Promise.allSettled([queue, instance()].map((each) => each.submit(request(), 'mine')));
    expect(results.map(({ status }) => status).sort()).toEqual(['fulfilled', 'rejected']);
    expect(await queue.progress('mine')).toEqual({ state: 'submitted' });
    expect(await queue.forget('mine')).toBe(false);
    lead();
    await clock.run(1);
    expect(await queue.progress('mine')).toEqual({ state: 'ended', verdict: DONE });
    expect(await queue.forget('mine')).toBe(true);
    await queue.submit(request(), 'mine');
  });

  it('refuses a request past a limit, and stores nothing of it', async () => {
    const { store, ask } = setUp();
    expect(await ask(request('x'.repeat(300_000)))).toMatchObject(failure(413, 'limit'));
    const open = Array.from({ length: MOST_OPEN_REQUESTS }, (_, n) => ({ id: `o${n}`, taken: false }));
    store.put(REQUEST_LIST.path, REQUEST_LIST.format.encode({ open, ended: [] }));
    expect(await ask()).toMatchObject(failure(503, 'limit'));
    expect(await store.list(RECORDS_FOLDER)).toEqual([]);
  });

  it('keeps the latest results, removes other records, and then reads nothing', async () => {
    const { store, queue, lead, ask, clock } = setUp();
    const ended = Array.from({ length: MOST_KEPT_RESULTS }, (_, n) => ({ id: `e${n}`, asyncId: `old${n}` }));
    store.put(REQUEST_LIST.path, REQUEST_LIST.format.encode({ open: [], ended }));
    lead();
    await queue.submit(request(), 'mine');
    await ask();
    await clock.run(400);
    expect([await queue.knows('old0'), await queue.knows('old1')]).toEqual([false, true]);
    expect(await store.list(RECORDS_FOLDER)).toEqual(['r1']);
    const reads = [vi.spyOn(store, 'read'), vi.spyOn(store, 'list')];
    await clock.run(400);
    for (const read of reads) expect(read).not.toHaveBeenCalled();
  });

  it('reports a record that it cannot read, leaves it, and serves the others', async () => {
    const { store, queue, lead, ask, clock } = setUp();
    await queue.submit(request(), 'mine');
    store.put(requestPath('r1'), 'garbage');
    const { runner } = lead();
    expect(await ask()).toEqual(DONE);
    await clock.run(400);
    expect(runner.problems?.()).toEqual([expect.stringContaining('/autoscaler/requests/records/r1) is corrupt')]);
    expect((await store.read(requestPath('r1')))?.text).toBe('garbage');
    store.remove(requestPath('r1'));
    await clock.run(20);
    expect(runner.problems?.()).toEqual([]);
    expect(await queue.progress('mine')).toMatchObject({ verdict: failure(500, 'deleted') });
  });

  it('begins nothing while paused', async () => {
    const { world, lead, ask, job } = setUp();
    lead();
    world.paused = 'bob has paused everything';
    expect(await ask()).toMatchObject(failure(503, 'bob has paused everything'));
    expect(job).not.toHaveBeenCalled();
  });

  it('keeps a dry run dry on a leader that is not, even if the job slips', async () => {
    const { lead, ask, job } = setUp(executing);
    const { executor } = lead();
    expect(await ask({ ...request(), dryRun: true })).toMatchObject(failure(500, 'unexpectedly'));
    expect(job.mock.calls[0]?.[0].dryRun).toBe(true);
    expect(executor.submit).not.toHaveBeenCalled();
  });

  it('leaves a half-made request for a leader that is not in a dry run', async () => {
    const { lead, queue, clock, job } = setUp((context) => context.clock.sleep(60_000).then(() => ({})));
    const leader = lead();
    await queue.submit(request(), 'mine');
    await clock.run(1);
    leader.end();
    lead({ dryRun: true });
    await clock.run(30);
    expect(job).toHaveBeenCalledOnce();
    expect(await queue.progress('mine')).toEqual({ state: 'running' });
  });
});

it('reads the first value of a parameter, and names the ones at fault', () => {
  const params = [...new URLSearchParams('count=many&count=2')];
  expect(first(params, 'count')).toBe('many');
  const parse = () => parseParams(z.object({ name: z.string(), count: z.coerce.number() }), params);
  expect(parse).toThrow(RequestFailure);
  expect(parse).toThrow(/^Missing required parameter: name; Invalid value "many" for count/);
});
