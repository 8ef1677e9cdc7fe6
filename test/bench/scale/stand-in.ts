import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { text } from 'node:stream/consumers';

const GB = 2 ** 30;
const OK = { responseHeader: { status: 0, QTime: 1 } };

/** As JSON, by the end of a metric's key. They differ at each request. */
const VALUES: readonly (readonly [string, Member['value']])[] = [
  ['INDEX.sizeInBytes', () => about(2 * GB)],
  ['indexCommitSize', () => about(1.9 * GB)],
  ['numDocs', () => about(4_000_000)],
  ['maxDoc', () => about(4_500_000)],
  ['Rate', () => 10 + 5 * Math.random()],
  ['CORE.startTime', () => '"2020-01-01T00:00:00.000Z"'],
  ['version.specification', () => '"9.10.1"'],
  ['usableSpace', () => about(750 * GB)],
  ['totalSpace', () => 1000 * GB],
  ['heap.usage', () => 0.3 + 0.2 * Math.random()],
  ['systemLoadAverage', () => Math.random()],
  [':count', () => 0],
];

export interface StandIn {
  readonly port: number;
  /** When each request for a node's readings came, by the node's context. */
  readonly readings: ReadonlyMap<string, readonly number[]>;
  /** When each ADDREPLICA came. */
  readonly adds: readonly number[];
  stop(): Promise<void>;
}

/** Solr 9's HTTP side for any number of nodes. It takes every call, and later reports it as failed, so nothing moves. */
export async function startStandIn(): Promise<StandIn> {
  const readings = new Map<string, number[]>();
  const adds: number[] = [];
  // One process answers for all nodes, and must not be what holds the daemon up.
  const lastAsked = new Map<string, { form: string; members: Member[] }>();
  const tasks = new Set<string | null>();

  function collectionsApi(params: URLSearchParams): object {
    if (params.get('action') === 'ADDREPLICA') adds.push(Date.now());
    if (params.has('async')) tasks.add(params.get('async'));
    if (params.get('action') !== 'REQUESTSTATUS') return OK;
    if (!tasks.has(params.get('requestid'))) return { ...OK, status: { state: 'notfound' } };
    return { ...OK, status: { state: 'failed' }, exception: { msg: 'The stand-in holds no cores', rspCode: 500 } };
  }

  function answer(url: string, form: string): string {
    const [, context = '', ...path] = url.split(/[/?]/);
    if (path[1] === 'collections') return JSON.stringify(collectionsApi(new URLSearchParams(form)));
    if (path[1] !== 'metrics') return JSON.stringify(OK);
    if (!form.includes('usableSpace')) return metricsReply(membersFor(form));
    readings.set(context, [...(readings.get(context) ?? []), Date.now()]);
    let asked = lastAsked.get(context);
    if (asked?.form !== form) lastAsked.set(context, (asked = { form, members: membersFor(form) }));
    return metricsReply(asked.members);
  }

  const server = createServer((request, response) => {
    text(request).then(
      (form) => {
        response.setHeader('content-type', 'application/json;charset=utf-8');
        response.end(answer(request.url ?? '', form));
      },
      () => response.destroy(),
    );
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    readings,
    adds,
    async stop() {
      server.closeAllConnections();
      await new Promise((closed) => server.close(closed));
    },
  };
}

interface Member {
  readonly label: string;
  readonly value: () => number | string;
}

function membersFor(form: string): Member[] {
  return new URLSearchParams(form).getAll('key').flatMap((key) => {
    const value = VALUES.find(([end]) => key.endsWith(end))?.[1];
    return value ? { label: `\n    ${JSON.stringify(key)}:`, value } : [];
  });
}

function metricsReply(members: readonly Member[]): string {
  const metrics = members.map(({ label, value }) => `${label}${value()}`).join(',');
  return `{\n  "responseHeader":{"status":0,"QTime":1},\n  "metrics":{${metrics}}}`;
}

function about(amount: number): number {
  return Math.round(amount * (1 + Math.random() / 100));
}
