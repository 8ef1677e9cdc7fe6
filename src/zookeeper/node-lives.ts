import { z } from 'zod';
import type { NodeLives } from '../ports/node-lives.ts';
import { isLegalName } from './paths.ts';
import type { ZooKeeperSession } from './session.ts';
import { identityOf, readEntries } from './solr-znodes.ts';

export function nodeLives(session: ZooKeeperSession): NodeLives {
  async function caughtUp() {
    const connection = session.connection();
    await connection.catchUp();
    return connection;
  }
  return {
    async sessionOf(node) {
      const znode = isLegalName(node) ? await (await caughtUp()).data(`/live_nodes/${node}`) : undefined;
      return znode && identityOf(znode.stat);
    },
    async overseer() {
      // As in `72057594037927936-solr-1:8983_solr-n_0000000003`. The session's number may be negative.
      const id = (await readEntries(await caughtUp(), '/overseer_elect/leader', z.coerce.string())).get('id');
      return /^-?\d+-(.+)-n_\d+$/.exec(id ?? '')?.[1];
    },
  };
}
