import { expect, it } from 'vitest';
import type { StoredText } from '../../src/ports/store.ts';
import { ZooKeeperStore } from '../../src/zookeeper/store.ts';
import { eventually, useZooKeeper } from './fixture.ts';

const zk = useZooKeeper();

async function openStore() {
  const started = await zk.startBehindProxy();
  await started.connected();
  return { ...started, store: new ZooKeeperStore(started.session) };
}

it('lets one of several racing writers win, at creation and at version 0', async () => {
  const { store } = await openStore();
  const race = (version?: number) =>
    Promise.all(['x', 'y', 'z'].map((text) => store.compareAndSet(['deep', 'er', 'a'], text, version)));
  expect(await store.compareAndSet(['deep', 'er', 'a'], 'early', 0)).toBe(false);
  expect((await race()).filter(Boolean)).toHaveLength(1);
  expect(await race(0)).toEqual([true, false, false]);
  expect(await store.read(['deep', 'er', 'a'])).toEqual({ text: 'x', version: 1 });
  expect(await store.read(['nothing'])).toBeUndefined();
  expect(await store.list(['nothing'])).toEqual([]);
});

it('stores a record under any name', async () => {
  const { store } = await openStore();
  const names = [
    '',
    '.',
    '..',
    'a/b',
    '%',
    '%002f',
    '\0\n\u0085',
    '😀',
    '\ud800',
    '\ue000\uffff',
    'bücher',
    '__proto__',
  ];
  for (const [index, name] of names.entries()) await store.compareAndSet(['f', name], `${index} 😀`, undefined);
  expect(await store.list(['f'])).toEqual(names.toSorted());
  for (const [index, name] of names.entries()) expect((await store.read(['f', name]))?.text).toBe(`${index} 😀`);
});

it('refuses an oversized record without sending it, and takes the largest that it allows', async () => {
  const { store, session } = await openStore();
  const connection = session.connection();
  await expect(store.compareAndSet(['a'], 'é'.repeat(524_000), undefined)).rejects.toThrow('too large for ZooKeeper');
  await expect(store.read(['a'.repeat(2_000_000)])).rejects.toThrow('too large for ZooKeeper');
  expect(await zk.editor.children('')).toEqual([]);
  expect(await store.compareAndSet(['a'], 'x'.repeat(1_000_000 - '/autoscaler/a'.length), undefined)).toBe(true);
  expect(connection.isOpen()).toBe(true);
});

it('reports a watched record once per change, across an outage, until unsubscribed', async () => {
  const { store, proxy } = await openStore();
  const seen: (string | undefined)[] = [];
  const stop = store.watch(['f', 'a'], (record) => seen.push(record?.text));
  await eventually(() => expect(seen).toHaveLength(1));
  await zk.editor.put('/autoscaler/f/sibling');
  await zk.editor.put('/autoscaler/f/a', 'one');
  await eventually(() => expect(seen).toHaveLength(2));
  proxy.goSilent();
  proxy.hangUp();
  await zk.editor.put('/autoscaler/f/a', 'two');
  proxy.restore();
  await eventually(() => expect(seen).toHaveLength(3));
  await zk.editor.remove('/autoscaler/f/a');
  await eventually(() => expect(seen).toHaveLength(4));
  stop();
  let latest: StoredText | undefined;
  store.watch(['f', 'a'], (record) => (latest = record));
  await zk.editor.put('/autoscaler/f/a', 'three');
  await eventually(() => expect(latest?.text).toBe('three'));
  expect(seen).toEqual([undefined, 'one', 'two', undefined]);
});

it('shares one watch among subscribers, and leaves none on records that never existed', async () => {
  const { store, proxy } = await openStore();
  await store.compareAndSet(['shared'], 'x', undefined);
  const sent = proxy.recordRequests();
  for (let round = 0; round < 30; round++) {
    for (const name of ['shared', `missing${round}`]) {
      const { stop } = await new Promise<{ stop: () => void }>((resolve) => {
        const stop = store.watch([name], () => resolve({ stop }));
      });
      stop();
    }
  }
  expect(sent().match(/autoscaler\/shared/g)).toHaveLength(1);
  expect(await zk.ask('wchp')).not.toContain('missing');
});
