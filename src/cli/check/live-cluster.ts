import { pino } from 'pino';
import type { Cluster, Shard } from '../../cluster/cluster.ts';
import { canLead, isUsable, usableLeader } from '../../cluster/health.ts';
import { ConfigStore } from '../../engine/config-store.ts';
import { compareIndexes } from '../../engine/execution/comparison.ts';
import { readingNeeds } from '../../engine/reading-needs.ts';
import { eachInTurn } from '../../lib/each-in-turn.ts';
import { counted, spoken } from '../../lib/words.ts';
import { attributesNeeded } from '../../placement/compile.ts';
import { finish } from '../../placement/work.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Solr } from '../../ports/solr.ts';
import { differenceRisk, findRisks } from '../../risks/find-risks.ts';
import type { Risk } from '../../risks/risk.ts';
import { attributesNamedIn } from '../../risks/slips.ts';
import { strayCores } from '../../risks/stray-cores.ts';
import { loadSettings } from '../../settings/load.ts';
import { realPorts } from '../serve/ports.ts';
import { systemClock as clock } from '../serve/system-clock.ts';

const CONNECT_DEADLINE_MS = 15_000;
const CONNECT_POLL_MS = 20;
/** A core's first fingerprint reads the version of every document, so few shards are compared at once. */
const SHARDS_AT_ONCE = 4;
const COMPARE_FOR_MS = 20_000;

interface LiveFlags {
  readonly zkHost?: string;
  readonly config?: string;
  readonly url: string;
  readonly compare: boolean;
}

/** Logs in as `serve` would. It joins no election, and only reads. */
export async function checkLiveCluster({ zkHost, config: file, url, compare }: LiveFlags) {
  const settings = loadSettings({ flags: { zkHost }, env: process.env, file });
  const log = pino({ level: 'silent' });
  const { ports, session, watch, solrHttp, webhooks } = await realPorts(settings, log, () => url);
  const configStore = new ConfigStore(ports.sharedStore, {
    ...{ clock, log, picture: ports.state, extensions: ports.extensions, defaultPlugin: settings.placementPlugin },
    autoAddReplicasWaitMs: settings.autoReplicaFailoverWaitAfterExpiration,
  });
  const opened = ports.openCluster(readingNeeds(ports.state, configStore));
  session.start();
  watch.start();
  try {
    const state = await whenReady(ports.state);
    const config = await configStore.readConfig();
    const cluster = {
      ...state,
      readings: await opened.readOnce([...attributesNeeded(state, config.placement), ...attributesNamedIn(config)]),
    };
    const [strays, compared] = await Promise.all([
      strayCores(cluster.liveNodes.keys(), ports.solr, ports.state),
      compare ? differences(cluster, ports.solr) : { risks: [], notes: ['The indexes of replicas were not compared.'] },
    ]);
    const observed = [...strays, ...compared.risks];
    const report = finish(findRisks({ cluster, rules: config.placement, config, now: clock.now(), url, observed }));
    return {
      ...report,
      notes: [...watch.problems(), ...config.problems, ...[solrHttp.refusal() ?? []].flat(), ...compared.notes],
    };
  } finally {
    opened.stop();
    watch.stop();
    await Promise.all([session.close(), solrHttp.close(), webhooks.close()]);
  }
}

async function whenReady(picture: () => Picture): Promise<Cluster> {
  for (const startedAt = clock.now(); ; await clock.sleep(CONNECT_POLL_MS)) {
    const seen = picture();
    if (seen.ready) return seen.cluster;
    if (clock.now() - startedAt > CONNECT_DEADLINE_MS) throw new Error(`The cluster cannot be read. ${seen.reason}`);
  }
}

async function differences(cluster: Cluster, solr: Solr): Promise<{ risks: Risk[]; notes: string[] }> {
  const followersOf = ({ replicas }: Shard) =>
    replicas.filter((each) => !each.leader && canLead(each) && isUsable(cluster, each));
  const shards = [...cluster.collections.values()]
    .flatMap((collection) => collection.shards)
    .filter((shard) => shard.state === 'active' && followersOf(shard).length > 0);
  const over = new AbortController();
  const { signal } = over;
  const risks: Risk[] = [];
  let undecided = shards.length;
  const comparing = eachInTurn(shards, SHARDS_AT_ONCE, async (shard) => {
    const leader = usableLeader(cluster, shard);
    if (!leader || signal.aborted) return;
    const outcome = await compareIndexes(
      { replica: leader, others: followersOf(shard), test: 'same' },
      { solr, clock, signal },
    );
    if (outcome.kind === 'differ') risks.push(differenceRisk(cluster, leader, outcome.difference));
    if (outcome.kind === 'differ' || outcome.kind === 'agree') undecided--;
  });
  await Promise.race([comparing, clock.sleep(COMPARE_FOR_MS, signal)]);
  over.abort();
  const note = `The replicas of ${undecided} of ${counted(shards.length, 'shard')} could not be compared within ${spoken(COMPARE_FOR_MS)}.`;
  return { risks: [...risks], notes: undecided > 0 ? [note] : [] };
}
