import { describe, expect, it, vi } from 'vitest';
import { MOST_RECORD_BYTES } from '../../../src/store/records.ts';
import { RecordTooLarge } from '../../../src/store/shared-record.ts';
import { startConfigStore } from '../../support/config-store.ts';
import { OutageStore } from '../../support/outage-store.ts';

const setTrigger = (name: string, waitFor = '90s') =>
  `set-trigger: {name: ${name}, event: nodeLost, waitFor: "${waitFor}"}`;
const record = (value: object, format = 1) => JSON.stringify({ format, value });

describe('ConfigStore', () => {
  it('is not ready until the store has answered', () => {
    const store = new OutageStore();
    store.setReachable(false);
    const { configStore } = startConfigStore(store);
    expect(configStore.current()).toEqual({ ready: false, reason: expect.stringContaining('ZooKeeper') });
    store.setReachable(true);
    expect(configStore.current().ready).toBe(true);
  });

  it('keeps an unchanged trigger as the same object', async () => {
    const { write, trigger } = startConfigStore();
    await write(`${setTrigger('kept')} ${setTrigger('edited')}`);
    const [kept, edited] = [trigger('kept'), trigger('edited')];
    await write(`${setTrigger('kept')} ${setTrigger('edited', '5m')}`);
    expect(trigger('kept')).toBe(kept);
    expect(trigger('edited')).not.toBe(edited);
  });

  it("reads another instance's write without waiting for the watch", async () => {
    const { store, configStore, trigger } = startConfigStore();
    configStore.stop();
    await startConfigStore(store).write(setTrigger('t'));
    expect(trigger('t')).toBeUndefined();
    expect((await configStore.read()).triggers).toHaveProperty('t');
  });

  it('loses no write when two instances race', async () => {
    const first = startConfigStore();
    const second = startConfigStore(first.store);
    const results = await Promise.all(
      Array.from({ length: 40 }, (_, n) => (n % 2 ? first : second).write(setTrigger(`t${n}`))),
    );
    expect(first.config().triggers).toHaveLength(42);
    expect(results.some(({ retriedFromVersion }) => retriedFromVersion !== undefined)).toBe(true);
  });

  it.each([
    ['corrupt', '{"format": 1, "val'],
    ['corrupt', ''],
    ['corrupt', '{"format": 1}'],
    ['corrupt', record({ triggers: [] })],
    ['Upgrade', record({}, 2)],
  ])(
    'reports an unreadable record (%s: %s), leaves it alone, and recovers when it is restored',
    async (cause, text) => {
      const { store, configStore, write, lines } = startConfigStore();
      store.put(['config'], text);
      expect(configStore.current()).toEqual({ ready: false, reason: expect.stringContaining(cause) });
      expect(lines.at(-1)).toMatch(/^error /);
      await expect(configStore.read()).rejects.toThrow(cause);
      await expect(write(setTrigger('t'))).rejects.toThrow('Nothing was changed');
      expect((await store.read(['config']))?.text).toBe(text);
      store.put(['config'], record({}));
      expect(configStore.current().ready).toBe(true);
    },
  );

  it('keeps stored entries that it cannot use, and lists them as problems', async () => {
    const { store, configStore, config, write } = startConfigStore();
    const stored = {
      triggers: { odd: { event: 'eclipse' }, junk: 7 },
      properties: { triggerCooldownPeriodSeconds: 'x' },
      later: [1],
    };
    store.put(['config'], record(stored));
    await write(setTrigger('t'));
    expect(config().triggers.map(({ name }) => name)).toEqual(['.auto_add_replicas', '.scheduled_maintenance', 't']);
    expect(config().properties.cooldownMs).toBe(5000);
    expect(config().problems).toEqual(
      ['eclipse', 'junk', 'triggerCooldown'].map((word) => expect.stringContaining(word)),
    );
    expect((await configStore.read()).problems).toEqual(config().problems);
    expect(JSON.parse((await store.read(['config']))?.text ?? '').value).toMatchObject(stored);
    await write('remove-trigger: [{name: odd}, {name: junk}] set-properties: {triggerCooldownPeriodSeconds: null}');
    expect(config().problems).toEqual([]);
  });

  it('refuses a document whose bytes would not fit a znode', async () => {
    const { write, store } = startConfigStore();
    await expect(write(`set-properties: {a: "${'é'.repeat(MOST_RECORD_BYTES / 2)}"}`)).rejects.toThrow(RecordTooLarge);
    expect(await store.read(['config'])).toBeUndefined();
  });

  it('gives up on a silent store, and says which write may have happened', async () => {
    const { write, store, advance } = startConfigStore();
    const compareAndSet = vi.spyOn(store, 'compareAndSet').mockReturnValue(new Promise(() => {}));
    const outcomes = Promise.all(['sent', 'queued'].map((name) => write(setTrigger(name)).catch(String)));
    await vi.waitFor(() => expect(compareAndSet).toHaveBeenCalled());
    advance(5000);
    expect(await outcomes).toEqual([
      expect.stringContaining('may or may not'),
      expect.stringContaining('Nothing was changed'),
    ]);
    expect(compareAndSet).toHaveBeenCalledOnce();
  });

  it('logs each change in plain words', async () => {
    const { write, lines } = startConfigStore();
    await write(setTrigger('t'));
    await write('suspend-trigger: {name: t, timeout: "1h"}');
    await write('resume-trigger: {name: t}');
    await write(setTrigger('t', '5m'));
    await write('remove-trigger: {name: t} set-properties: {maxComputeOperations: 3, token: hush}');
    expect(lines.slice(2)).toEqual([
      'info Trigger t was added: it answers nodeLost after 90 s with ComputePlanAction and ExecutePlanAction',
      'info Trigger t is now suspended until 2030-01-01T01:00:00.000Z',
      'info Trigger t is now enabled',
      'info Trigger t was changed: it answers nodeLost after 5 min with ComputePlanAction and ExecutePlanAction',
      'info Trigger t was removed',
      "info Property 'maxComputeOperations' was set to 3",
      "info Property 'token' was set",
    ]);
  });
});
