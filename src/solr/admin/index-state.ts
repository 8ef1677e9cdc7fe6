import { z } from 'zod';
import type { Replica } from '../../cluster/cluster.ts';
import type { Fingerprint } from '../../ports/solr.ts';
import type { SolrHttp } from '../transport/http.ts';
import { bodyOf, type Reply } from '../transport/reply.ts';

const LARGEST_VERSION = 2n ** 63n - 1n;
/** The first fingerprint of an index reads the version of every document. */
const FINGERPRINT_TIMEOUT_MS = 120_000;
/** Solr's default for `numRecordsToKeep`. */
const RECENT_UPDATES = 100;

const long = z
  .string()
  .regex(/^-?\d+$/)
  .transform(BigInt);
const fingerprintReply = z.object({
  fingerprint: z
    .object({ numVersions: long.transform(Number), versionsHash: long, maxVersionEncountered: long })
    .optional(),
});
const versionsReply = z.object({ versions: z.array(long).default([]) });
const indexVersionReply = z.object({ indexversion: z.number() });
const commitsReply = z.object({ commits: z.array(z.object({ indexVersion: z.number() })) });

/** Versions and hashes have 64 bits, which `JSON.parse` would round. */
function withIntegersAsText(reply: Reply): Reply {
  const quoted = (token: string) => (/^-?\d+$/.test(token) ? `"${token}"` : token);
  return reply.status === 200
    ? { ...reply, text: reply.text.replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, quoted) }
    : reply;
}

export async function fingerprintOf(
  http: SolrHttp,
  { node, core }: Replica,
  maxVersion = LARGEST_VERSION,
): Promise<Fingerprint | undefined> {
  const request = { path: [core, 'get'], params: { distrib: 'false', getFingerprint: String(maxVersion) } };
  const reply = await http.post(node, request, { longTimeoutMs: FINGERPRINT_TIMEOUT_MS });
  // A core without an update log, or with another handler at `/get`, answers without a fingerprint.
  const { fingerprint } = bodyOf(withIntegersAsText(reply), fingerprintReply);
  if (!fingerprint) return undefined;
  const { numVersions: documents, versionsHash: hash, maxVersionEncountered: newestVersion } = fingerprint;
  return { documents, hash, newestVersion };
}

export async function recentUpdatesOf(
  http: SolrHttp,
  { node, core }: Replica,
  most = RECENT_UPDATES,
): Promise<bigint[]> {
  const request = { path: [core, 'get'], params: { distrib: 'false', getVersions: String(most) } };
  return bodyOf(withIntegersAsText(await http.post(node, request)), versionsReply).versions;
}

/**
 * `indexversion` gives the last commit that the core made itself, if it ever made one. So a follower that once led, or
 * that replayed its log, reports that commit for ever, and only `commits` shows what it has copied since.
 */
export async function indexVersionOf(http: SolrHttp, { node, core }: Replica): Promise<number> {
  const ask = (command: string) =>
    http.post(node, { path: [core, 'replication'], params: { command, 'json.nl': 'map' } });
  const [version, commits] = await Promise.all([ask('indexversion'), ask('commits')]);
  const kept = bodyOf(commits, commitsReply).commits.map(({ indexVersion }) => indexVersion);
  return Math.max(bodyOf(version, indexVersionReply).indexversion, ...kept);
}
