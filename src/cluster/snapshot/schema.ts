import { z } from 'zod';
import { jsonObject } from '../../lib/json.ts';
import { flag, numeric } from '../../lib/lenient-values.ts';
import { REPLICA_TYPES } from '../cluster.ts';
import { OUR_KEY, SNAPSHOT_FORMAT } from './snapshot.ts';

/** An object as a Map: zod's own records drop a key named `__proto__`, which is a legal name in Solr. */
function byName<Value extends z.ZodType>(value: Value) {
  return jsonObject
    .transform((object) => new Map<string, unknown>(Object.entries(object)))
    .pipe(z.map(z.string(), value));
}

const names = z.array(z.string());
const amount = numeric(z.number().nonnegative()).nullish();

const replicaEntry = z.looseObject({
  core: z.string().optional(),
  'INDEX.sizeInBytes': amount,
  'INDEX.sizeInGB': amount,
});
export type ReplicaEntry = z.infer<typeof replicaEntry>;

const nodeRow = z.looseObject({
  node: z.string().min(1),
  isLive: flag.default(true),
  cores: amount,
  freedisk: numeric(z.number()).nullish(),
  totaldisk: amount,
  replicas: byName(byName(z.array(byName(replicaEntry)))).nullish(),
});
export type NodeRow = z.infer<typeof nodeRow>;

const change = { collection: z.string(), shard: z.string(), type: z.enum(REPLICA_TYPES), reason: z.string() };
const source = { replica: z.string(), sourceNode: z.string() };
const target = { targetNode: z.string(), core: z.string().optional() };

const ourKey = z.object({
  formatVersion: z.literal(SNAPSHOT_FORMAT, `this release reads format ${SNAPSHOT_FORMAT} only. Upgrade it`),
  defaultPlugin: z.string().optional(),
  inFlight: z.array(
    z.discriminatedUnion('action', [
      z.object({ action: z.literal('ADDREPLICA'), ...change, ...target }),
      z.object({ action: z.literal('MOVEREPLICA'), ...change, ...source, ...target }),
      z.object({ action: z.literal('DELETEREPLICA'), ...change, ...source }),
    ]),
  ),
  nodes: z.array(
    z.object({ name: z.string(), holdsData: flag, readAt: numeric(z.number()).optional(), askedFor: names.optional() }),
  ),
  collections: z.array(
    z.object({
      name: z.string(),
      id: z.string(),
      properties: byName(z.string()).transform((properties) => Object.fromEntries(properties)),
    }),
  ),
});

export const snapshotFile = z.object({
  [OUR_KEY]: ourKey.optional(),
  diagnostics: z.object(
    { sortedNodes: z.array(nodeRow), liveNodes: names.nullish(), config: jsonObject.nullish() },
    "expected an object. A snapshot is what 'solr-autoscaler snapshot' writes, Solr 8's diagnostics response, a CLUSTERSTATUS answer or a state.json",
  ),
  cluster: z
    .object({
      collections: byName(z.unknown()),
      properties: jsonObject.nullish(),
      roles: z.object({ overseer: names.nullish() }).nullish(),
      live_nodes: names.nullish(),
    })
    .nullish(),
});
export type SnapshotFile = z.infer<typeof snapshotFile>;
