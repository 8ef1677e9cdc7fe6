import { privateLeadership } from '../../engine/dry-run.ts';
import type { Clock, Log } from '../../ports/runtime.ts';
import type { Settings } from '../../settings/schema.ts';
import { ClusterWatch } from '../../zookeeper/cluster-watch.ts';
import { ZooKeeperElection } from '../../zookeeper/election.ts';
import { ZooKeeperSession } from '../../zookeeper/session.ts';
import { ZooKeeperStore } from '../../zookeeper/store.ts';

/** The session and what rests on it, none of it started. `store` is `sharedStore`, except in a dry run. */
export function wireZooKeeper(settings: Settings, instanceName: string, clock: Clock, log: Log) {
  const session = new ZooKeeperSession({
    connectString: settings.zkHost,
    sessionTimeoutMs: settings.zkSessionTimeoutSeconds * 1000,
    digest: login(settings.zkDigestUsername, settings.zkDigestPassword),
    readOnlyDigest: login(settings.zkDigestReadonlyUsername, settings.zkDigestReadonlyPassword),
    log,
  });
  const sharedStore = new ZooKeeperStore(session);
  const { store, election } = settings.dryRun
    ? privateLeadership(clock, instanceName)
    : { store: sharedStore, election: new ZooKeeperElection(session, { instanceName, log }) };
  return { session, sharedStore, store, election, watch: new ClusterWatch(session, { log }) };
}

function login(username: string | undefined, password: string | undefined) {
  return username !== undefined && password !== undefined ? { username, password } : undefined;
}
