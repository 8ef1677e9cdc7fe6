import { expect, it } from 'vitest';
import { systemClock } from '../../src/cli/serve/system-clock.ts';
import { History } from '../../src/history/history.ts';
import { ZooKeeperElection } from '../../src/zookeeper/election.ts';
import { ZooKeeperStore } from '../../src/zookeeper/store.ts';
import { addition, contextWith, notified } from '../support/notifications.ts';
import { eventually, useZooKeeper } from './fixture.ts';

const zk = useZooKeeper();

function instance(instanceName: string) {
  const { session, log, saying } = zk.start();
  const election = new ZooKeeperElection(session, { instanceName, log });
  election.start();
  const history = new History({ store: new ZooKeeperStore(session), clock: systemClock, log, maxEntries: 40 });
  return {
    ...{ election, history, saying },
    leads: () => eventually(() => election.term() ?? expect.unreachable('it does not lead')),
    shows: (messages: string[]) =>
      eventually(async () => expect((await history.read()).entries.map(({ message }) => message)).toEqual(messages)),
  };
}

it('goes on under the next leader, bounded, and takes nothing more from the last', async () => {
  const a = instance('a');
  const first = await a.leads();
  const b = instance('b');
  const operations = Array.from({ length: 10_000 }, (_, index) => addition(`shard${index}`));
  a.history.record(notified({ message: 'huge', time: first.now(), context: contextWith({ operations }) }), first);
  a.history.record(notified({ message: 'by a', time: first.now() }), first);
  await b.shows(['huge', 'by a']);

  await a.election.resign();
  const second = await b.leads();
  a.history.record(notified({ message: 'too late', time: first.now() }), first);
  b.history.record(notified({ message: 'by b', time: second.now() }), second);
  await a.shows(['huge', 'by a', 'by b']);
  expect(a.saying('may lack 1 entry')).toHaveLength(1);

  const busy = Array.from({ length: 60 }, (_, index) => `busy ${index}`);
  for (const message of busy) b.history.record(notified({ message, time: second.now() }, { source: 'busy' }), second);
  await a.shows(['huge', 'by a', 'by b', ...busy.slice(-36)]);
});
