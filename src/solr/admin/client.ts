import { randomUUID } from 'node:crypto';
import { z } from 'zod';
import { findShard, shardLabel, type Replica } from '../../cluster/cluster.ts';
import { isReadOnly } from '../../cluster/health.ts';
import { indexBytesOf, shardBytes } from '../../cluster/readings.ts';
import { messageOf } from '../../lib/errors.ts';
import type { CoreProbe, DocumentCheck, RequestStatus, SolrCall } from '../../operations/observation.ts';
import type { ExtraParams, ShardBackup } from '../../operations/operation.ts';
import type { Succession } from '../../operations/step.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Log } from '../../ports/runtime.ts';
import {
  Unanswered,
  type CoreDescription,
  type Fingerprint,
  type RequestOutcome,
  type Solr,
  type SolrResponse,
  type Submission,
} from '../../ports/solr.ts';
import { hasOnlyText } from '../metrics/json-format.ts';
import { AnyNode } from '../transport/any-node.ts';
import type { SolrRequest } from '../transport/form.ts';
import type { SolrHttp } from '../transport/http.ts';
import { NoAnswer } from '../transport/no-answer.ts';
import { acknowledgement, bodyOf, solrErrorOf, type Reply } from '../transport/reply.ts';
import {
  forgetStatusRequest,
  inJson,
  parseRequestStatus,
  parseSubmission,
  parseVerdict,
  requestOf,
  statusRequest,
  submitRequest,
} from './collections-api.ts';
import { coresOn, countersRequest, parseProbe, pulseRequest } from './core-probe.ts';
import { checkDocuments, soleTenant } from './documents.ts';
import { flushUpdateLog, rejoinElection, sendBlankUpdates } from './election.ts';
import { fingerprintOf, indexVersionOf, recentUpdatesOf } from './index-state.ts';
import { coreTaskStatus, describeCore, forceLeader, restoreCore } from './rescue.ts';
import { Solr10Probe, type ShardFacts } from './solr-10-probe.ts';

const PROBE_TIMEOUT_MS = 3000;
const processReply = z.object({ jvm: z.object({ jmx: z.object({ startTime: z.string() }) }) });
/** Solr gives up after 180 s, and its own words for that should reach the caller. */
const FORWARD_TIMEOUT_MS = 200_000;

export interface SolrClientOptions {
  readonly picture: () => Picture;
  readonly log: Log;
}

/** The `Solr` port over HTTP. */
export class SolrClient implements Solr {
  readonly #http: SolrHttp;
  readonly #picture: () => Picture;
  readonly #log: Log;
  readonly #anyNode: AnyNode;
  /** Ids sent to a node that never answered. A frozen node queues the call when it thaws, unless the id is still taken. */
  readonly #idsToKeep = new Set<string>();
  /** Nodes that refused metrics as JSON, until a silence, which may have been a restart as another version. */
  readonly #runSolr10 = new Set<string>();
  readonly #solr10: Solr10Probe;

  constructor(http: SolrHttp, { picture, log }: SolrClientOptions) {
    this.#http = http;
    this.#picture = picture;
    this.#log = log;
    this.#solr10 = new Solr10Probe(http);
    this.#anyNode = new AnyNode({ picture, log });
  }

  async submit(call: SolrCall, requestId: string): Promise<Submission> {
    const mayHaveIt = new Set<string>();
    try {
      const submission = await this.#anyNode.ask(async (node, signal) => {
        mayHaveIt.add(node);
        try {
          const answer = parseSubmission(await this.#http.post(node, submitRequest(call, requestId), { signal }));
          mayHaveIt.delete(node);
          return answer;
        } catch (error) {
          if (error instanceof NoAnswer && !error.mayHaveArrived) mayHaveIt.delete(node);
          throw error;
        }
      });
      if (submission.accepted || mayHaveIt.size === 0) return submission;
      throw new Error(
        `${[...mayHaveIt].join(' or ')} may have queued what another node refused: ${submission.message}`,
      );
    } finally {
      if (mayHaveIt.size > 0) this.#idsToKeep.add(requestId);
    }
  }

  requestStatus(requestId: string): Promise<RequestStatus> {
    return this.#askAnyNode(statusRequest(requestId), parseRequestStatus);
  }

  ask(params: ExtraParams): Promise<RequestOutcome> {
    return this.#askAnyNode(requestOf(inJson(params)), parseVerdict);
  }

  /**
   * A cheap question finds a node that answers, since a crashed or frozen one stays live for a while. The request itself
   * may be slow or heavy, and so is never put to two nodes at once.
   */
  async forward(params: ExtraParams, { repeatable }: { readonly repeatable: boolean }): Promise<SolrResponse> {
    for (let isLastTry = false; ; isLastTry = true) {
      const node = await this.#askAnyNode(requestOf([['action', 'LISTALIASES']]), (reply) => reply.node).catch(
        (error: unknown) => {
          throw new Unanswered(`Solr cannot be reached: ${messageOf(error)}`, false);
        },
      );
      try {
        const limits = { longTimeoutMs: FORWARD_TIMEOUT_MS };
        const { status, contentType, bytes } = await this.#http.post(node, requestOf(params), limits);
        return { status, contentType, body: bytes };
      } catch (error) {
        const mayHaveRun = !repeatable && !(error instanceof NoAnswer && !error.mayHaveArrived);
        if (mayHaveRun || isLastTry) throw new Unanswered(messageOf(error), mayHaveRun);
      }
    }
  }

  async forgetRequest(requestId: string): Promise<void> {
    if (this.#idsToKeep.delete(requestId)) return;
    await this.#askAnyNode(forgetStatusRequest(requestId), (reply) => bodyOf(reply, acknowledgement));
  }

  async probeCore(replica: Replica): Promise<CoreProbe | undefined> {
    const { node, core } = replica;
    const ask = (request: SolrRequest) => this.#http.post(node, request, { timeoutMs: PROBE_TIMEOUT_MS });
    try {
      const [pulse, counters] = await Promise.all([
        ask(pulseRequest(replica)),
        this.#runSolr10.has(node) ? undefined : ask(countersRequest(replica)),
      ]);
      if (counters && hasOnlyText(counters)) this.#runSolr10.add(node);
      bodyOf(pulse, acknowledgement);
      const shard = this.#shardFacts(replica);
      if (counters && !hasOnlyText(counters)) return parseProbe(replica, counters, shard.bytes);
      return await this.#solr10.probe(replica, shard);
    } catch (error) {
      if (error instanceof NoAnswer && this.#runSolr10.delete(node)) this.#solr10.forget(node);
      this.#log.debug({ node, core }, `No word from ${core}: ${messageOf(error)}`);
      return undefined;
    }
  }

  coresOn(node: string): Promise<string[]> {
    return coresOn(this.#http, node);
  }

  startTimeOf(node: string): Promise<string | undefined> {
    return this.#http
      .post(node, { path: ['admin', 'info', 'system'], params: {} }, { timeoutMs: PROBE_TIMEOUT_MS })
      .then((reply) => bodyOf(reply, processReply).jvm.jmx.startTime)
      .catch(() => undefined);
  }

  checkDocuments(parent: Replica, children: readonly Replica[]): Promise<DocumentCheck> {
    return checkDocuments(this.#http, parent, children);
  }

  soleTenant(replica: Replica): Promise<string | undefined> {
    return soleTenant(this.#http, replica);
  }

  async commitCore({ node, core }: Replica): Promise<void> {
    const params = { commit: 'true', openSearcher: 'false', waitSearcher: 'false', commit_end_point: 'true' };
    bodyOf(await this.#http.post(node, { path: [core, 'update'], params }), acknowledgement);
  }

  async ignoresCommits({ node, core }: Replica): Promise<boolean | undefined> {
    const request = { path: [core, 'admin', 'file'], params: { file: 'solrconfig.xml' } };
    const reply = await this.#http.post(node, request, { timeoutMs: PROBE_TIMEOUT_MS }).catch(() => undefined);
    return reply?.status === 200 ? reply.text.includes('IgnoreCommitOptimizeUpdateProcessorFactory') : undefined;
  }

  fingerprint(replica: Replica, maxVersion?: bigint): Promise<Fingerprint | undefined> {
    return fingerprintOf(this.#http, replica, maxVersion);
  }

  indexVersion(replica: Replica): Promise<number> {
    return indexVersionOf(this.#http, replica);
  }

  recentUpdates(replica: Replica): Promise<bigint[]> {
    return recentUpdatesOf(this.#http, replica);
  }

  async handOverLead(leader: Replica, succession?: Succession): Promise<void> {
    await this.#fillUpdateLogs(leader, succession?.differs ? flushUpdateLog : sendBlankUpdates);
    for (const replica of [...(succession?.rivals ?? []), leader]) await rejoinElection(this.#http, replica);
  }

  async setReplicaProperties({ collection, shard, name: replica }: Replica, properties: ExtraParams): Promise<void> {
    for (const [property, value] of properties) {
      const params = { action: 'ADDREPLICAPROP', collection, shard, replica, property, 'property.value': value };
      await this.#askAnyNode(requestOf(Object.entries(params)), (reply) => bodyOf(reply, acknowledgement));
    }
  }

  joinElection(replica: Replica): Promise<void> {
    return rejoinElection(this.#http, replica);
  }

  forceLeader(replica: Replica): Promise<void> {
    return forceLeader(this.#http, replica);
  }

  describeCore(replica: Replica): Promise<CoreDescription> {
    return describeCore(this.#http, replica);
  }

  restoreCore(replica: Replica, backup: ShardBackup, requestId: string): Promise<void> {
    return restoreCore(this.#http, replica, backup, requestId);
  }

  coreTaskStatus(node: string, requestId: string): Promise<RequestStatus> {
    return coreTaskStatus(this.#http, node, requestId);
  }

  async requestRecovery({ node, core }: Replica): Promise<void> {
    const request = { path: ['admin', 'cores'], params: { action: 'REQUESTRECOVERY', core } };
    bodyOf(await this.#http.post(node, request), acknowledgement);
  }

  async unloadCore({ node, core }: Replica): Promise<void> {
    const erase = { deleteIndex: 'true', deleteDataDir: 'true', deleteInstanceDir: 'true' };
    // Async, because a new core that finds no leader cannot be unloaded until its election ends, which takes minutes.
    const params = { action: 'UNLOAD', core, ...erase, async: `unload-${randomUUID()}` };
    const reply = await this.#http.post(node, { path: ['admin', 'cores'], params });
    if (!solrErrorOf(reply)?.includes('non-existent core')) bodyOf(reply, acknowledgement);
  }

  async #fillUpdateLogs(leader: Replica, fill: typeof flushUpdateLog): Promise<void> {
    const collection = this.#picture().cluster?.collections.get(leader.collection);
    if (!collection || isReadOnly(collection)) return;
    const shard = collection.shards.find(({ name }) => name === leader.shard);
    try {
      if (shard) await fill(this.#http, leader, shard);
    } catch (error) {
      this.#log.warn({ core: leader.core }, `${shardLabel(leader)} got no blank update: ${messageOf(error)}`);
    }
  }

  #shardFacts(replica: Replica): ShardFacts & { readonly bytes?: number } {
    const picture = this.#picture();
    if (!picture.ready) return { leaderBytes: undefined, isActive: false };
    const shard = findShard(picture.cluster, replica);
    // On shared storage the size is 0, which says nothing of a copy.
    const bytes = (shard && shardBytes(picture.cluster, shard)) || undefined;
    const leader = shard?.replicas.find((each) => each.leader);
    const leaderBytes = leader && indexBytesOf(picture.cluster.readings.get(leader.node), leader.core);
    return { bytes, leaderBytes, isActive: shard?.state === 'active' };
  }

  #askAnyNode<Answer>(request: SolrRequest, parse: (reply: Reply) => Answer): Promise<Answer> {
    return this.#anyNode.ask(async (node, signal) => parse(await this.#http.post(node, request, { signal })));
  }
}
