import { expect, it, vi } from 'vitest';
import { History } from '../../../src/history/history.ts';
import { VirtualClock } from '../../../src/simulator/virtual-clock.ts';
import { keptLog } from '../../support/kept-log.ts';
import { addition, contextWith, NOON, notified, termOver } from '../../support/notifications.ts';
import { OutageStore } from '../../support/outage-store.ts';

function start(maxEntries = 2000, store = new OutageStore()) {
  const [clock, log, term] = [new VirtualClock(), keptLog(), termOver(store)];
  const history = new History({ store, clock, log, maxEntries });
  const entries = async () => (await history.read()).entries;
  return {
    ...{ store, clock, log, term, history, entries },
    say: (message: string, source = 'repair') => history.record(notified({ message }, { source }), term),
    messages: async () => (await entries()).map(({ message }) => message),
    async sizes() {
      const records = await Promise.all((await store.list(['history'])).map((name) => store.read(['history', name])));
      return records.map((record) => Buffer.byteLength(record?.text ?? ''));
    },
  };
}
const numbers = (count: number) => Array.from({ length: count }, (_, index) => String(index));

it('keeps the order across triggers, within a millisecond and when the clock steps back', async () => {
  const { say, history, term, clock, messages } = start();
  for (const number of numbers(40)) say(number, Number(number) % 2 ? '__proto__' : 'größe/..');
  history.record(notified({ message: '40', time: NOON - 5 }), term);
  await clock.run(0);
  expect(await messages()).toEqual(numbers(41));
});

it('tries again after an outage, and stores once an entry whose reply was lost', async () => {
  const { say, store, term, clock, messages, log } = start();
  vi.spyOn(term, 'write').mockImplementationOnce(async (path, text) => {
    store.put(path, text);
    store.setReachable(false);
    throw new Error('connection lost');
  });
  for (const number of numbers(3)) say(number);
  await clock.run(100);
  store.setReachable(true);
  await clock.run(30);
  expect(await messages()).toEqual(numbers(3));
  expect(log.lines).toEqual(['warn Cannot write the history, and will try again: connection lost']);
});

it('bounds what waits during an outage, and says how much is missing', async () => {
  const { say, store, clock, messages, log } = start();
  store.setReachable(false);
  for (const number of numbers(1005)) say(number);
  store.setReachable(true);
  await clock.run(1);
  expect(await messages()).toEqual(numbers(1000));
  expect(log.lines).toContain('warn The history may lack 5 entries');
});

it('writes nothing once its term has ended, and goes on in the next', async () => {
  const { say, store, term, history, clock, messages } = start();
  store.setReachable(false);
  say('old');
  await clock.run(1);
  term.end();
  store.setReachable(true);
  history.record(notified({ message: 'new' }), termOver(store));
  await clock.run(0);
  expect(await messages()).toEqual(['new']);
});

it('makes a busy trigger give up its own oldest entries', async () => {
  const { say, clock, messages } = start(100);
  say('rare', 'repair');
  for (const number of numbers(300)) {
    say(number, 'busy');
    await clock.run(0);
  }
  expect(await messages()).toEqual(['rare', ...numbers(300).slice(-95)]);
});

it('keeps a plan of 10,000 operations small, with every failure and count', async () => {
  const { history, term, clock, entries, sizes } = start();
  const operations = numbers(10_000).map((number) => addition(`shard${number}`));
  const results = operations.map((operation, index) => {
    const outcome = index === 9999 ? ('failed' as const) : ('succeeded' as const);
    return { id: `op${index}`, operation: { ...operation }, outcome, message: 'why' };
  });
  const properties = { nodeNames: numbers(100_000), text: 'é'.repeat(1e6), small: 1 };
  history.record(notified({ context: contextWith({ operations, results }) }, { properties }), term);
  await clock.run(0);
  const [entry] = await entries();
  expect(entry?.context?.outcomes).toEqual({ succeeded: 9999, failed: 1 });
  expect(entry?.context?.operations.at(-1)).toMatchObject({ shard: 'shard9999', outcome: 'failed', message: 'why' });
  expect(entry?.event.properties.map(([key]) => key)).toEqual(['nodeNames', 'text', 'small']);
  expect(Math.max(...(await sizes()))).toBeLessThan(200_000);
});

it('stays within its bytes', async () => {
  const { history, term, clock, sizes, messages } = start();
  const operations = numbers(9).map((shard) => ({ ...addition(shard), reason: 'x'.repeat(10_000) }));
  for (const message of numbers(100)) {
    history.record(notified({ message, context: contextWith({ operations }) }), term);
    await clock.run(0);
  }
  expect((await sizes()).reduce((a, b) => a + b)).toBeLessThanOrEqual(8_000_000);
  expect((await messages()).slice(-80)).toEqual(numbers(100).slice(-80));
});

it('records a report that is not JSON, and leaves out only an entry that it could not read back', async () => {
  const { history, term, clock, entries, log } = start();
  history.record(notified({}, { eventTime: NaN }), term);
  history.record(notified({ context: contextWith({ reports: new Map([['big', 1n]]) }) }), term);
  await clock.run(0);
  expect((await entries()).map(({ context }) => context?.reports)).toEqual([[['big', '(not JSON)']]]);
  expect(log.lines).toEqual([expect.stringContaining('error An entry was left out')]);
});

it.each(['{"format": 2, "value": {}}', 'garbage'])('reports the segment %s and leaves it alone', async (text) => {
  const { say, store, clock, history, log, messages } = start(10);
  const path = ['history', '0000000001-x'];
  store.put(path, text);
  for (const number of numbers(30)) say(number);
  await clock.run(0);
  expect(await messages()).toEqual(numbers(30).slice(-10));
  expect((await history.read()).problems).toEqual([expect.stringContaining('history/0000000001-x')]);
  expect(await store.read(path)).toEqual({ text, version: 0 });
  expect(log.lines).toHaveLength(1);
});

it('reads again only what can have changed, and so sees what another instance adds', async () => {
  const leader = start(100);
  const reader = start(100, leader.store);
  for (const number of numbers(52)) leader.say(number);
  await leader.clock.run(0);
  await reader.messages();
  leader.say('52');
  await leader.clock.run(0);
  const read = vi.spyOn(leader.store, 'read');
  expect(await reader.messages()).toEqual(numbers(53));
  expect(read).toHaveBeenCalledTimes(1);
});
