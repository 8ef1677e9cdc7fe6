import type { Replica } from '../../cluster/cluster.ts';
import type { CoreProbe, DocumentCheck, RequestStatus, SolrCall } from '../../operations/observation.ts';
import type { ExtraParams, ShardBackup } from '../../operations/operation.ts';
import type { Succession } from '../../operations/step.ts';
import {
  Unanswered,
  type CoreDescription,
  type Fingerprint,
  type RequestOutcome,
  type Solr,
  type SolrResponse,
  type Submission,
} from '../../ports/solr.ts';
import type { Link } from '../link.ts';
import type { ModelCloud } from './cloud.ts';
import { dataDirOf, highestTerm, isUp, type ModelReplica } from './parts.ts';
import { submit } from './submit.ts';
import { STEP_MS } from './timing.ts';

const SAMPLE = 500;
const RESTORE_MS = 5000;

/** The `Solr` port over the model. */
export class ModelSolr implements Solr {
  constructor(
    private readonly cloud: ModelCloud,
    private readonly link: Pick<Link, 'askSolr'>,
  ) {}

  submit(call: SolrCall, requestId: string): Promise<Submission> {
    return this.askAnyNode(() => {
      submit(this.cloud, call, requestId);
      return { accepted: true };
    });
  }

  requestStatus(requestId: string): Promise<RequestStatus> {
    return this.askAnyNode(() => this.cloud.overseer.status(requestId));
  }

  ask(params: ExtraParams): Promise<RequestOutcome> {
    const { action, name = '' } = Object.fromEntries(params);
    return this.askAnyNode((): RequestOutcome => {
      const { state, aliases, backups } = this.cloud;
      if (action === 'LIST') return { ok: true, answer: { collections: [...state.collections.keys()] } };
      if (action === 'LISTALIASES') return { ok: true, answer: { aliases: Object.fromEntries(aliases) } };
      const backup = action === 'LISTBACKUP' ? backups.get(name) : undefined;
      if (!backup) return { ok: false, status: 400, message: `The model of Solr has no answer to ${action}.` };
      const shards = Array.from(
        { length: backup.shards },
        (_, index) => [`shard${index + 1}`, `md_shard${index + 1}_0.json`] as const,
      );
      return {
        ok: true,
        answer: {
          collection: backup.collection,
          backups: [{ backupId: 0, shardBackupIds: Object.fromEntries(shards) }],
        },
      };
    });
  }

  forward(): Promise<SolrResponse> {
    return Promise.reject(new Unanswered('The model of Solr takes only calls that the daemon makes itself', false));
  }

  forgetRequest(requestId: string): Promise<void> {
    return this.askAnyNode(() => this.cloud.overseer.forget(requestId));
  }

  probeCore(replica: Replica): Promise<CoreProbe | undefined> {
    return this.askCore(replica, ({ writes = 0n, recovery, shard }) => {
      const doneBytes = recovery?.copiedBytes ?? 0;
      return {
        holdsDocuments: writes !== 0n,
        progressCounters: String(doneBytes),
        ...(doneBytes > 0 && { copy: { doneBytes, totalBytes: Math.max(doneBytes, shard.bytes) } }),
      };
    }).catch(() => undefined);
  }

  coresOn(node: string): Promise<string[]> {
    return this.link.askSolr(() => {
      const host = this.cloud.state.nodes.get(node);
      if (!host?.isRunning) throw new Error(`${node} does not answer`);
      return [...host.replicas].filter(({ hasCore }) => hasCore).map(({ core }) => core);
    });
  }

  startTimeOf(node: string): Promise<string | undefined> {
    const host = this.cloud.state.nodes.get(node);
    return this.link.askSolr(() => (host?.isRunning ? String(host.session) : undefined)).catch(() => undefined);
  }

  checkDocuments(parent: Replica, children: readonly Replica[]): Promise<DocumentCheck> {
    return this.askCore(parent, ({ writes = 0n }) => {
      const sampled = writes === 0n ? 0 : SAMPLE;
      const lacks = children.map((child) => (writes & ~(this.coreOf(child).writes ?? 0n)) !== 0n);
      const share = Math.floor(sampled / children.length);
      return {
        sampled,
        missing: children.filter((_, index) => lacks[index]).map(({ shard }) => `a document of ${shard}`),
        children: lacks.map((isLacking) => ({ found: isLacking ? 0 : share, deletesById: 0, deletesByQuery: 0 })),
      };
    });
  }

  commitCore(leader: Replica): Promise<void> {
    return this.askCore(leader, () => undefined);
  }

  ignoresCommits(): Promise<boolean> {
    return Promise.resolve(false);
  }

  soleTenant(replica: Replica): Promise<string | undefined> {
    return this.askCore(replica, () => undefined);
  }

  /** A write's bit stands for its version. TLOG followers do not lag in the model. */
  fingerprint(replica: Replica, maxVersion?: bigint): Promise<Fingerprint> {
    return this.askCore(replica, ({ writes = 0n }) => {
      const hash = maxVersion === undefined ? writes : writes & ((1n << maxVersion) - 1n);
      const newestVersion = BigInt(writes === 0n ? 0 : writes.toString(2).length);
      return { documents: this.cloud.replication.documentsIn(hash), hash, newestVersion };
    });
  }

  indexVersion(replica: Replica): Promise<number> {
    return this.askCore(replica, ({ writes }) => (writes === undefined ? 0 : 1));
  }

  recentUpdates(replica: Replica): Promise<bigint[]> {
    return this.askCore(replica, ({ shard }) => {
      const version = this.cloud.replication.lastWriteTo(shard)?.version;
      return version === undefined ? [] : [version];
    });
  }

  handOverLead(leader: Replica, succession?: Succession): Promise<void> {
    return this.askCore(leader, (replica) => {
      const { shard } = replica;
      const isSentBack = ({ core }: ModelReplica) => succession?.rivals.some((rival) => rival.core === core);
      const others = shard.replicas.filter((other) => other !== replica);
      shard.replicas = [...others.filter((other) => !isSentBack(other)), ...others.filter(isSentBack), replica];
      if (shard.leader === replica) shard.leader = undefined;
      this.cloud.replication.stir(shard);
    });
  }

  setReplicaProperties(replica: Replica, properties: ExtraParams): Promise<void> {
    return this.askCore(replica, (core) => {
      core.properties = { ...core.properties, ...Object.fromEntries(properties) };
      this.cloud.state.collectionChanged(core.shard.collection);
    });
  }

  joinElection(replica: Replica): Promise<void> {
    return this.askCore(replica, (core) => {
      const { shard } = core;
      core.isOutOfElection = false;
      shard.replicas = [...shard.replicas.filter((other) => other !== core), core];
      if (shard.leader === core) shard.leader = undefined;
      this.cloud.replication.stir(shard);
    });
  }

  forceLeader(replica: Replica): Promise<void> {
    return this.askCore(replica, ({ shard }) => {
      const { terms, replicas } = shard;
      if (replicas.some(({ isMarkedLeader, state }) => isMarkedLeader && state === 'active'))
        throw new Error('The shard already has an active leader. Force leader is not applicable');
      const [highest, live] = [highestTerm(shard), replicas.filter(({ node, name }) => node.isLive && terms.has(name))];
      if (live.some(({ name }) => terms.get(name) === highest && !terms.has(`${name}_recovering`))) return;
      for (const { name } of live.filter((each) => terms.get(each.name) !== highest)) {
        terms.set(name, highest);
        terms.delete(`${name}_recovering`);
      }
      this.cloud.replication.stir(shard);
    });
  }

  describeCore(replica: Replica): Promise<CoreDescription> {
    return this.askCore(replica, (core) => ({
      dataDir: dataDirOf(core),
      documents: this.cloud.replication.documentsIn(core.writes ?? 0n),
    }));
  }

  /** A backup holds what its shard had at the start. */
  restoreCore(replica: Replica, { location }: ShardBackup, requestId: string): Promise<void> {
    return this.askCore(replica, (core) => {
      const { coreTasks, backups, clock } = this.cloud;
      const key = `${replica.node} ${requestId}`;
      if (coreTasks.has(key)) return;
      coreTasks.set(key, { state: 'running' });
      clock.after(RESTORE_MS, () => {
        if (!isUp(core, clock.now())) return void coreTasks.delete(key);
        const canRun = core.shard.replicas.length === 1 && backups.has(location.split('/').at(-2) ?? '');
        coreTasks.set(key, canRun ? { state: 'completed' } : { state: 'failed', message: 'Failed to restore core' });
        if (canRun) core.writes = core.shard.writes = 1n;
      });
    });
  }

  coreTaskStatus(node: string, requestId: string): Promise<RequestStatus> {
    return this.link.askSolr(() => {
      if (!this.cloud.state.nodes.get(node)?.isRunning) throw new Error(`${node} does not answer`);
      return this.cloud.coreTasks.get(`${node} ${requestId}`) ?? { state: 'notfound' };
    });
  }

  requestRecovery(replica: Replica): Promise<void> {
    return this.askCore(replica, (core) => this.cloud.replication.startRecovery(core));
  }

  unloadCore({ node, core }: Replica): Promise<void> {
    return this.link.askSolr(() => {
      const host = this.cloud.state.nodes.get(node);
      if (!host?.isRunning) throw new Error(`${node} does not answer`);
      const replica = [...host.replicas].find((each) => each.core === core && each.hasCore);
      if (!replica) return;
      this.cloud.unload(replica);
      this.cloud.clock.after(2 * STEP_MS, () => this.cloud.erase(replica));
    });
  }

  private askAnyNode<Reply>(serve: () => Reply): Promise<Reply> {
    return this.link.askSolr(() => {
      for (const { isRunning } of this.cloud.state.nodes.values()) if (isRunning) return serve();
      throw new Error('No Solr node answers');
    });
  }

  private askCore<Reply>(replica: Replica, serve: (core: ModelReplica) => Reply): Promise<Reply> {
    return this.link.askSolr(() => serve(this.coreOf(replica)));
  }

  private coreOf(replica: Replica): ModelReplica {
    const { state, clock } = this.cloud;
    const found = state
      .shard(replica)
      ?.replicas.find(({ core, node }) => core === replica.core && node.name === replica.node);
    if (!found || !isUp(found, clock.now())) throw new Error(`${replica.core} on ${replica.node} does not answer`);
    return found;
  }
}
