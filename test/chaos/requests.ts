import assert from 'node:assert/strict';
import { mkdtempSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Random } from '../../src/simulator/random.ts';
import {
  collectionsApi,
  listCollections,
  readLayout,
  type Params,
  type TestCollection,
} from '../support/real/collections.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments } from '../support/real/documents.ts';
import { waitFor } from '../support/wait.ts';
import type { Daemons } from './daemons.ts';
import { say } from './faults.ts';

const PATIENCE_MS = 900_000;

/** Takes backups, and creates, restores and splits collections through the daemons, and checks what each answer claims. */
export class Requests {
  /** By action and outcome. */
  readonly tally = new Map<string, number>();
  private count = 0;

  constructor(
    private readonly books: TestCollection,
    private readonly daemons: Daemons,
  ) {}

  async run(random: Random, end: AbortSignal): Promise<void> {
    const { cloud } = this.books;
    while (!end.aborted) {
      // It holds the lock of the collection that is being repaired.
      await this.send('BACKUP', { collection: 'books', name: 'books', location: this.newLocation() });
      const [made, restored] = [
        { cloud, name: `made${this.count}` },
        { cloud, name: `restored${this.count}` },
      ];
      const shape = { numShards: 1, replicationFactor: 2, 'collection.configName': '_default' };
      if (await this.send('CREATE', { name: made.name, ...shape })) await this.exercise(made, restored);
      for (const { name } of [made, restored]) await this.remove(name);
      await sleep(random.between(2000, 10_000));
    }
  }

  private async exercise(made: TestCollection, restored: TestCollection): Promise<void> {
    const ids = await waitFor(`${made.name} to take documents`, () => indexDocuments(made, 200), PATIENCE_MS);
    const expectWhole = (collection: TestCollection) =>
      expectEveryDocumentOnEveryReplica(collection, ids, { timeoutMs: PATIENCE_MS });
    await expectWhole(made);
    const backup = { name: 'made', location: this.newLocation() };
    const isBackedUp = await this.send('BACKUP', { collection: made.name, ...backup });
    if (isBackedUp && (await this.send('RESTORE', { collection: restored.name, ...backup })))
      await expectWhole(restored);
    if (await this.send('SPLITSHARD', { collection: made.name, shard: 'shard1' }))
      assert.equal(Object.keys(await waitFor('the layout', () => readLayout(made))).length, 2);
    await expectWhole(made);
  }

  /** True if it succeeded. One of the daemon's own must end; Solr may lose track of a backup. */
  private async send(action: string, params: Params): Promise<boolean> {
    const requestid = `chaos-${++this.count}`;
    const ask = async <Reply>(name: string, sent: Params) =>
      (await this.daemons.leader()).request<Reply>(name, sent, 20_000);
    const submit = () =>
      ask(action, { ...params, async: requestid }).catch((error: unknown) => {
        if (!String(error).includes('same requestid already exists')) throw error;
        return true;
      });
    await waitFor(`${action} to be taken`, submit, PATIENCE_MS);
    const ended = async () => {
      const { state } = (await ask<{ status: { state: string } }>('REQUESTSTATUS', { requestid })).status;
      return (state === 'completed' || state === 'failed') && state;
    };
    const ending = waitFor(`${action} (${requestid}) to end`, ended, action === 'BACKUP' ? 60_000 : PATIENCE_MS);
    const state = action === 'BACKUP' ? await ending.catch(() => 'unknown') : await ending;
    say(`REQUEST: ${action} ${String(params.collection ?? params.name)}: ${state}`);
    this.tally.set(`${action} ${state}`, (this.tally.get(`${action} ${state}`) ?? 0) + 1);
    return state === 'completed';
  }

  private async remove(name: string): Promise<void> {
    const { cloud } = this.books;
    const isGone = async () => {
      if (!(await listCollections(cloud)).includes(name)) return true;
      await collectionsApi(cloud, 'DELETE', { name }, 60_000);
      return false;
    };
    await waitFor(`${name} to be deleted`, isGone, PATIENCE_MS);
  }

  private newLocation(): string {
    return mkdtempSync(join(this.books.cloud.backupDir, 'chaos-'));
  }
}
