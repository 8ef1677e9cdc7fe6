import { expect, test } from 'vitest';
import { parseTrigger } from '../../../src/autoscaling/trigger-definition.ts';
import { scheduled } from '../../../src/triggers/scheduled/scheduled.ts';
import { buildCluster } from '../../support/clusters.ts';
import { EngineRig } from '../../support/engine-rig.ts';

const cluster = buildCluster({ nodes: [] });

/** Checks at the given times of 1 January 2030. After `!` the due event succeeds; after `?` it starts and fails. */
function player() {
  let state: ReturnType<typeof scheduled.state.parse> | undefined;
  let lastStartedAt = 0;
  return (keys: object, times: string) => {
    const schedule = scheduled.parameters.parse(keys);
    const results = times.split(' ').map((time) => {
      const now = Date.parse(`2030-01-01T${time.slice(0, 5)}:00Z`);
      const facts = { cluster, now, lastStartedAt, waitForMs: 0, inFlight: [] };
      const context = { ...facts, covers: () => true, wantedReplicas: () => 0 };
      const { due, state: checked } = scheduled.check(schedule, state, context);
      if (due && time.length > 5) lastStartedAt = now;
      const next = due && time.endsWith('!') ? scheduled.settle(schedule, checked, due, context) : checked;
      state = scheduled.state.parse(JSON.parse(JSON.stringify(next)));
      if (!due) return '-';
      const kind = due.ignored ? 'ignored' : due.urgency === 'balance' ? 'run' : 'late';
      return `${kind}@${new Date(due.eventTime).toISOString().slice(11, 16)}`;
    });
    return results.join(' ');
  };
}

const hourly = { startTime: 'NOW', every: '+1HOUR' };
const often = { startTime: 'NOW', every: '+2MINUTES' };

test.each([
  ['first runs one step after its start', hourly, '00:00 00:59 01:00! 01:01 02:15!', '- - run@01:00 - run@02:00'],
  ['drops a run that could not start in time', hourly, '00:00 01:00 01:16! 01:17', '- run@01:00 ignored@01:00 -'],
  ['takes graceTime', { ...hourly, graceTime: '+30MINUTES' }, '00:00 01:30', '- run@01:00'],
  ['makes one ignored event of an outage', hourly, '00:00 09:30! 09:31 10:00', '- ignored@09:00 - run@10:00'],
  ['runs the slot that is in time after it', hourly, '00:00 09:05! 09:06! 09:07', '- ignored@08:00 late@09:00 -'],
  ['collapses slots, behind other work', often, '00:00 00:09! 00:09 00:10', '- late@00:08 - run@00:10'],
  ['retries until the next slot', hourly, '00:00 01:00? 01:59? 02:00! 02:01', '- run@01:00 run@01:00 late@02:00 -'],
  ['follows cron in its zone', { cron: '0 9 * * *', timeZone: 'GMT+5' }, '00:00 04:00! 05:00', '- run@04:00 -'],
  ['starts cron at startTime', { cron: '0 * * * *', startTime: 'NOW+2HOURS' }, '00:30 02:00 03:00', '- - run@03:00'],
  ['reads a local start', { startTime: '2029-12-31T09', every: '+1DAY', timeZone: 'Asia/Tokyo' }, '00:00', 'run@00:00'],
  [
    'jumps over 60 billion slots',
    { startTime: '0100-01-01T00:00:00Z', every: '/SECOND+1SECOND' },
    '01:00! 01:00! 01:00',
    'ignored@00:59 late@01:00 -',
  ],
  [
    'jumps over the slots of cron',
    { startTime: '1990-01-01T00:00:00Z', cron: '* * * * *' },
    '01:00! 01:00! 01:00',
    'ignored@00:59 late@01:00 -',
  ],
])('a schedule %s', (_name, keys, times, fired) => {
  expect(player()(keys, times)).toBe(fired);
});

test('editing startTime takes effect, and editing the grace keeps the count', () => {
  const play = player();
  play(hourly, '00:00');
  expect(play({ ...hourly, graceDuration: '+1MINUTE' }, '00:30 01:00!')).toBe('- run@01:00');
  expect(play({ ...hourly, startTime: '2030-01-01T01:20:00Z' }, '01:30 02:00 02:20')).toBe('- - run@02:20');
});

test.each([
  [{ every: '+1DAY' }, /startTime=missing/],
  [{ startTime: 'NOW' }, /every=missing/],
  [{ ...hourly, every: '/DAY+3HOURS' }, /every=.*move forward/],
  [{ ...hourly, every: '' }, /every=.*move forward/],
  [{ ...hourly, every: '+1MONTH-30DAYS' }, /every=.*move forward/],
  [{ ...hourly, every: '+2147483647YEARS' }, /beyond the calendar/],
  [{ ...hourly, startTime: 'NOW+1WEEK' }, /startTime=.*character 6/],
  [{ ...hourly, startTime: '2030-02-30T00:00:00Z' }, /not in the calendar/],
  [{ ...hourly, startTime: '2030-01-01T02:00' }, /needs 'timeZone'/],
  [{ ...hourly, timeZone: 'Mars/Olympus' }, /timeZone=.*Europe\/Paris/],
  [{ ...hourly, graceDuration: '-1MINUTE' }, /graceDuration=.*move forward/],
  [{ ...hourly, cron: '* * * * *' }, /either cron or every/],
  [{ cron: '0 0 30 2 *' }, /cron=.*matches some date/],
  [{ cron: '' }, /five fields/],
])('the schedule %j is refused', (keys, message) => {
  expect(() => parseTrigger('nightly', { event: 'scheduled', ...keys })).toThrow(message);
});

async function rigWith(nodes: string, shards: Record<string, string[]>, keys: object, more: object = {}) {
  const rig = new EngineRig({ nodes: [...nodes], collections: { books: { shards } } });
  await rig.post(JSON.stringify({ ...more, 'set-trigger': { name: 'timer', event: 'scheduled', ...keys } }));
  return rig;
}

test('a run mends violations and balances', async () => {
  const shards = { s1: ['a*', 'a'], s2: ['a*'], s3: ['a*'], s4: ['a*'], s5: ['a*'] };
  const policy = { 'set-cluster-policy': [{ replica: '<2', shard: '#EACH', node: '#ANY' }] };
  const rig = await rigWith('abc', shards, often, policy);
  await rig.clock.run(200);
  expect(Object.values(rig.layout()).join(' ').split(' ').sort().join('')).toBe('aabbcc');
  expect(new Set(rig.layout().s1?.split(' ')).size).toBe(2);
  expect(rig.calls.filter(({ action }) => action === 'ADDREPLICA')).toHaveLength(4);
  expect(rig.said(/timer fires in|timer will not fire/)).toEqual([]);
});

test("a run leaves a dead node's replicas to nodeLost, even where a rule misses them", async () => {
  const policy = { 'set-cluster-policy': [{ replica: 1, shard: '#EACH', node: '#ANY' }] };
  const rig = await rigWith('ab', { s1: ['a*', 'dead'] }, often, policy);
  await rig.clock.run(150);
  expect(rig.said(/timer fired/)).toHaveLength(1);
  expect(rig.calls).toEqual([]);
});

test('a run adds one replica to each shard, across failures and leaders', async () => {
  const keys = { startTime: 'NOW', every: '+5MINUTES', graceTime: '+5SECONDS', preferredOperation: 'ADDREPLICA' };
  const rig = await rigWith('ab', { s1: ['a*'], s2: ['a*', 'b'], s3: ['b*:TLOG'] }, keys);
  await rig.clock.run(304);
  rig.restart();
  await rig.clock.run(40);
  expect(rig.layout()).toEqual({ s1: 'a b', s2: 'a b', s3: 'a b' });
  rig.join('c');
  await rig.clock.run(60);
  expect(rig.layout()).toEqual({ s1: 'a b', s2: 'a b c', s3: 'a b' });
  expect(rig.calls).toContainEqual(expect.objectContaining({ shard: 's3', type: 'TLOG' }));
  await rig.clock.run(230);
  expect(rig.layout()).toEqual({ s1: 'a b c', s2: 'a b c', s3: 'a b c' });
});

test('a schedule that is always due lets a new node be filled', async () => {
  const actions = [{ name: 'plan', class: 'solr.ComputePlanAction' }];
  const rig = await rigWith('a', { s1: ['a*'], s2: ['a*'] }, { startTime: 'NOW', every: '+1SECOND', actions });
  await rig.post('{"set-trigger": {"name": "grow", "event": "nodeAdded"}}');
  rig.join('b');
  await rig.clock.run(40);
  expect(Object.values(rig.layout()).sort()).toEqual(['a', 'b']);
});
