import { Exception } from 'node-zookeeper-client';
import type { Unsubscribe } from '../ports/runtime.ts';
import type { RecordPath, Store, StoredText } from '../ports/store.ts';
import type { Znode } from './connection.ts';
import { tolerate } from './errors.ts';
import { follow } from './follow.ts';
import { recordZnode, unescapeName } from './paths.ts';
import type { ZooKeeperSession } from './session.ts';

export class ZooKeeperStore implements Store {
  readonly #session: ZooKeeperSession;

  constructor(session: ZooKeeperSession) {
    this.#session = session;
  }

  async read(path: RecordPath): Promise<StoredText | undefined> {
    const connection = this.#session.connection();
    // Another instance may have written through another server of the ensemble.
    await connection.catchUp();
    return storedText(await connection.data(recordZnode(path)));
  }

  async list(folder: RecordPath): Promise<string[]> {
    const listing = await this.#session.connection().children(recordZnode(folder));
    return listing?.names.map(unescapeName).sort() ?? [];
  }

  async compareAndSet(path: RecordPath, text: string, version: number | undefined): Promise<boolean> {
    const connection = this.#session.connection();
    const [znode, data] = [recordZnode(path), Buffer.from(text)];
    const written =
      version === undefined
        ? connection.withFolders(znode, () => connection.create(znode, data)).catch(tolerate(Exception.NODE_EXISTS))
        : connection.replace(znode, data, version).catch(tolerate(Exception.BAD_VERSION, Exception.NO_NODE));
    return (await written) !== undefined;
  }

  watch(path: RecordPath, onChange: (record: StoredText | undefined) => void): Unsubscribe {
    let reported: string | undefined;
    let stopFollowing: Unsubscribe | undefined;
    const stopReconnecting = this.#session.onEachConnection((connection) => {
      stopFollowing = follow(connection, {
        read: (reader) => reader.data(recordZnode(path)),
        onValue(znode) {
          const revision = znode ? Buffer.concat([znode.stat.mzxid, znode.stat.mtime]).toString('hex') : 'absent';
          if (revision === reported) return;
          reported = revision;
          onChange(storedText(znode));
        },
        onFailure: (error) => this.#session.warnOnce(error),
      });
    });
    return () => {
      stopReconnecting();
      stopFollowing?.();
    };
  }
}

function storedText(znode: Znode | undefined): StoredText | undefined {
  return znode && { text: znode.data.toString(), version: znode.stat.version };
}
