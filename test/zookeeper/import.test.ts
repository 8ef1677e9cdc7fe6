import { describe, expect, it } from 'vitest';
import { importCommand } from '../../src/cli/remote/import.ts';
import { startApi } from '../support/api.ts';
import { runCommand } from '../support/terminal.ts';
import { useZooKeeper } from './fixture.ts';

const zooKeeper = useZooKeeper();
const importZnode = (...flags: string[]) =>
  runCommand(importCommand(), '--zk-host', zooKeeper.server.address + zooKeeper.chroot, ...flags);

describe('import --zk-host', () => {
  it('stores the znode that an upgrade left, and adds nothing beside it', async () => {
    await zooKeeper.editor.put('/autoscaling.json', { triggers: { größe: { event: 'nodeLost', waitFor: 90 } } });
    const { listen, trigger } = startApi();
    expect((await importZnode('--url', await listen())).error).toBeUndefined();
    expect(trigger('größe')).toMatchObject({ waitForMs: 90_000, actions: [] });
    expect(await zooKeeper.editor.children('')).toEqual(['autoscaling.json']);
  });

  it('points to the chroot when there is no such znode', async () => {
    expect((await importZnode('--dry-run')).error?.message).toMatch(/has no \/autoscaling\.json.*chroot/);
  });

  it('finds nothing to import in an empty one', async () => {
    await zooKeeper.editor.put('/autoscaling.json');
    expect(await importZnode('--dry-run')).toMatchObject({ error: undefined, stdout: 'Nothing was stored.\n' });
  });
});
