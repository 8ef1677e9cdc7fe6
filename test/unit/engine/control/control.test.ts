import { fastify } from 'fastify';
import { describe, expect, onTestFinished, test } from 'vitest';
import { opensAt } from '../../../../src/autoscaling/balance-window.ts';
import { whyDryRunMayNotConfigure } from '../../../../src/engine/dry-run.ts';
import { answerErrors } from '../../../../src/http/failures.ts';
import { checkQueriesWithZod } from '../../../../src/http/json-route.ts';
import { addControlRoutes } from '../../../../src/http/routes/control.ts';
import { MemoryStore } from '../../../../src/store/memory-store.ts';
import { EngineRig } from '../../../support/engine-rig.ts';

const LOST = '{"set-trigger": {"name": "lost", "event": "nodeLost", "waitFor": "10s"}}';
const added = (more = '') => `{"set-trigger": {"name": "added", "event": "nodeAdded" ${more}}}`;

function start(shards: Record<string, string[]> = { s1: ['a*', 'b'], s2: ['b*', 'a'], s3: ['a*', 'b'] }) {
  const rig = new EngineRig({
    nodes: [
      ...new Set(
        Object.values(shards)
          .flat()
          .map(([node = '']) => node),
      ),
    ],
    collections: { books: { shards } },
  });
  const app = fastify();
  checkQueriesWithZod(app);
  answerErrors(app, rig.log);
  addControlRoutes(app, { control: rig.control, clock: rig.clock, status: () => rig.engine.status() });
  onTestFinished(() => (rig.crash(), app.close()));
  const order = async (url: string) => (await app.inject({ method: 'POST', url })).statusCode;
  const plan = () => rig.engine.status().plans[0];
  const actions = () => rig.calls.map(({ action }) => action);
  return { rig, order, plan, actions };
}

describe('a plan that needs approval', () => {
  async function park(more = '') {
    const setup = start();
    await setup.rig.post(added(`, "requireApproval": true ${more}`));
    setup.rig.join('c');
    await setup.rig.clock.run(20);
    expect(setup.plan()).toMatchObject({ state: 'awaitingApproval', trigger: 'added', operationCount: 2 });
    expect(setup.actions()).toEqual([]);
    return setup;
  }

  test('keeps its id under a new leader, and runs once approved', async () => {
    const { rig, order, plan } = await park();
    const id = plan()?.id;
    rig.restart();
    await rig.clock.run(5);
    expect(await order(`/api/plans/approve?id=${id}`)).toBe(200);
    expect(await order(`/api/plans/reject?id=${id}`)).toBe(409);
    await rig.clock.run(30);
    expect(rig.said(/Trigger added finished: 2 of 2/)).toHaveLength(1);
  });

  test('does not come back once rejected', async () => {
    const { rig, order, plan, actions } = await park();
    await order(`/api/plans/reject?id=${plan()?.id}`);
    await rig.clock.run(60);
    expect([plan(), actions()]).toEqual([undefined, []]);
  });

  test('expires, and is planned afresh while its cause lasts', async () => {
    const { rig, actions } = await park(', "approvalTimeout": "30s"');
    await rig.clock.run(30);
    expect(rig.said(/left work undone/)).toHaveLength(1);
    expect(rig.said(/awaits approval for 30 s/)).toHaveLength(2);
    expect(actions()).toEqual([]);
  });

  test('holds up no repair, and its steps are checked again', async () => {
    const { rig, order, plan } = await park();
    await rig.post(LOST);
    const id = plan()?.id;
    rig.lose('b');
    await rig.clock.run(40);
    const repaired = { s1: 'a c', s2: 'a c', s3: 'a c' };
    expect(rig.layout()).toEqual(repaired);
    expect(await order(`/api/plans/approve?id=${id}`)).toBe(200);
    await rig.clock.run(30);
    expect(rig.layout()).toEqual(repaired);
  });

  test('an unknown id and a bad timeout are refused', async () => {
    const { rig, order } = start();
    await rig.clock.run(1);
    expect(await order('/api/plans/approve?id=nope')).toBe(404);
    await expect(rig.post(added(', "approvalTimeout": "soon"'))).rejects.toThrow(/approvalTimeout.*such as 30m/);
  });
});

test('a pause stops a move before its delete, survives a new leader, and ends with resume', async () => {
  const { rig, order, actions } = start();
  await rig.post(added());
  rig.join('c');
  await rig.clock.run(3);
  await order('/api/pause?reason=upgrade');
  rig.restart();
  await rig.clock.run(60);
  expect(actions()).toEqual(['ADDREPLICA', 'ADDREPLICA']);
  expect(rig.engine.status().problems).toContainEqual(expect.objectContaining({ kind: 'paused' }));
  await order('/api/resume');
  await rig.clock.run(20);
  expect(actions()).toEqual(['ADDREPLICA', 'ADDREPLICA', 'DELETEREPLICA', 'DELETEREPLICA']);
});

test('while paused, an unfinished copy that could erase its shard is still removed', async () => {
  const { rig, order } = start({ s1: ['a*'], s2: ['a*'] });
  await rig.post(added());
  rig.join('c');
  await rig.clock.run(3);
  expect(Object.values(rig.layout())).toContain('a c');
  await order('/api/pause');
  rig.lose('a');
  await rig.clock.run(3);
  expect(rig.layout()).toEqual({ s1: 'a', s2: 'a' });
});

test('a control record that cannot be read counts as a pause, and is left alone', async () => {
  const { rig, order, actions } = start();
  await rig.post(added());
  rig.store.put(['control'], '{"format": 99, "value": {}}');
  rig.join('c');
  await rig.clock.run(20);
  expect(actions()).toEqual([]);
  expect(rig.engine.readiness()).toEqual({ ready: false, reason: expect.stringContaining('has format 99') });
  expect(await order('/api/resume')).toBe(503);
});

test('cancelling a plan removes its unfinished copies, and the event does not come back', async () => {
  const { rig, order, plan } = start();
  const before = rig.layout();
  await rig.post(added());
  rig.join('c');
  await rig.clock.run(3);
  expect(await order(`/api/plans/cancel?id=${plan()?.id}`)).toBe(200);
  await rig.clock.run(60);
  expect(rig.layout()).toEqual(before);
  expect(rig.said(/Trigger added (fired|tries again)/)).toHaveLength(1);
});

describe('the brake', () => {
  async function loseHalf() {
    const setup = start({ s1: ['a*', 'c'], s2: ['b*', 'd'] });
    await setup.rig.post(LOST);
    setup.rig.lose('c');
    setup.rig.lose('d');
    await setup.rig.clock.run(60);
    expect(setup.actions()).toEqual([]);
    expect(setup.rig.engine.status().brake).toEqual({ engaged: true, lostNodes: 2, holders: 4 });
    return setup;
  }

  test('holds until it is released, and waitFor then starts afresh', async () => {
    const { rig, order, actions } = await loseHalf();
    expect(await order('/api/brake/release')).toBe(200);
    await rig.clock.run(8);
    expect(actions()).toEqual([]);
    await rig.clock.run(30);
    expect(rig.layout()).toEqual({ s1: 'a b', s2: 'a b' });
    expect(await order('/api/brake/release')).toBe(409);
  });

  test('comes off when enough nodes return, and the others get their whole waitFor', async () => {
    const { rig, actions } = await loseHalf();
    rig.join('c');
    await rig.clock.run(8);
    rig.join('d');
    await rig.clock.run(30);
    expect(actions()).toEqual([]);
  });

  test('goes on again if another node is lost after the release', async () => {
    const { rig, order } = await loseHalf();
    await order('/api/brake/release');
    rig.lose('b');
    await rig.clock.run(2);
    expect(rig.engine.status().brake.engaged).toBe(true);
  });
});

describe('the balance window', () => {
  test('makes balancing wait, and not a repair', async () => {
    const { rig, actions } = start({ s1: ['a*', 'b'], s2: ['b*', 'a'], s3: ['a*', 'd'] });
    const minute = new Date(rig.clock.now() + 180_000).getUTCMinutes();
    await rig.post(`{"set-properties": {"balanceWindow": "${minute} * * * *"}}`);
    await rig.post(added());
    await rig.post(LOST);
    rig.join('c');
    rig.lose('d');
    await rig.clock.run(60);
    expect(actions()).toEqual(['ADDREPLICA', 'DELETEREPLICA']);
    expect(rig.said(/Trigger added is due, and waits: the balance window is closed until/)).toHaveLength(1);
    await rig.clock.run(150);
    expect(rig.said(/Trigger added finished: 1 of 1/)).toHaveLength(1);
  });

  test('follows its time zone to the last second', () => {
    const window = { cron: '* 1-4 * * *', timeZone: 'Europe/Berlin' };
    const opening = (at: string) => new Date(opensAt(window, Date.parse(at))).toISOString();
    expect(opening('2030-07-01T02:59:59Z')).toBe('2030-07-01T02:59:00.000Z');
    expect(opening('2030-07-01T03:00:00Z')).toBe('2030-07-01T23:00:00.000Z');
  });

  test.each(['* * * * * *', '61 * * * *', 'night'])('refuses %s', async (cron) => {
    await expect(start().rig.post(`{"set-properties": {"balanceWindow": "${cron}"}}`)).rejects.toThrow(/five cron/);
  });
});

test('a dry run logs its plan once, and sends Solr nothing', async () => {
  const { rig, actions } = start({ s1: ['a*', 'b'], s2: ['c*', 'a'] });
  rig.dryRun = true;
  rig.restart();
  await rig.post(LOST);
  rig.lose('b');
  await rig.clock.run(60);
  expect(rig.said(/Plan: move books\/s1 \(NRT\) from b to c/)).toHaveLength(1);
  expect(rig.said(/1 operation planned, and none made in this dry run/)).toHaveLength(1);
  expect(actions()).toEqual([]);
});

test('a dry run may not change the configuration of an instance that acts', async () => {
  const store = new MemoryStore();
  expect(await whyDryRunMayNotConfigure(store)).toBeUndefined();
  store.put(['election', 'candidate'], '');
  expect(await whyDryRunMayNotConfigure(store)).toMatch(/another one acts/);
});
