import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { decodeText } from '../../autoscaling/json/text.ts';
import { InvalidInput } from '../../lib/errors.ts';
import { loadSettings, type SettingSources } from '../../settings/load.ts';
import { ZooKeeperSession } from '../../zookeeper/session.ts';

const PATH = '/autoscaling.json';
const CONNECT_DEADLINE_MS = 10_000;
const CONNECT_POLL_MS = 20;

/** The text of the configuration that Solr 7 or 8 kept. It logs in as `serve` would, and only reads. */
export async function readAutoscalingZnode(zkHost: string, env: SettingSources['env']): Promise<string> {
  const settings = loadSettings({ flags: { zkHost }, env, file: undefined });
  const { zkDigestUsername: username, zkDigestPassword: password } = settings;
  const session = new ZooKeeperSession({
    connectString: zkHost,
    sessionTimeoutMs: settings.zkSessionTimeoutSeconds * 1000,
    digest: username !== undefined && password !== undefined ? { username, password } : undefined,
    log: pino({ level: 'silent' }),
  });
  session.start();
  try {
    const deadline = AbortSignal.timeout(CONNECT_DEADLINE_MS);
    while (session.whyUnavailable() !== undefined && !deadline.aborted) await sleep(CONNECT_POLL_MS);
    const znode = await session.connection().data(PATH);
    if (!znode) throw new InvalidInput(`${zkHost} has no ${PATH}. Does --zk-host end in Solr's chroot, such as /solr?`);
    return decodeText(znode.data);
  } finally {
    await session.close();
  }
}
