import { z } from 'zod';
import { asLogged } from '../../lib/words.ts';
import type { RecordPath } from '../../ports/store.ts';
import { recordFormat } from '../../store/records.ts';
import { first } from '../input/params.ts';
import type { Params } from '../job.ts';

export const RECORDS_FOLDER: RecordPath = ['requests', 'records'];

const SUBJECTS = ['name', 'collection', 'shard', 'replica', 'node', 'sourceNode', 'targetNode', 'requestid', 'async'];

const verdict = z.discriminatedUnion('ok', [
  z.object({ ok: z.literal(true), answer: z.record(z.string(), z.unknown()) }),
  z.object({ ok: z.literal(false), status: z.number().int(), message: z.string() }),
]);

const openRequest = z.object({
  action: z.string(),
  params: z.array(z.tuple([z.string(), z.string()]).readonly()).readonly(),
  caller: z.string(),
  /** It came through an instance under `--dry-run`, which binds whichever instance leads. */
  dryRun: z.boolean(),
  saved: z.unknown().optional(),
});
export type OpenRequest = z.infer<typeof openRequest>;

/** The instance that was asked creates the record. After that only the leader writes it. */
export const requestFormat = recordFormat(1, z.union([z.object({ verdict }), openRequest]));

export function requestPath(id: string): RecordPath {
  return [...RECORDS_FOLDER, id];
}

export function requestLabel(id: string): string {
  return `The record of request ${id} (/autoscaler/${requestPath(id).join('/')})`;
}

/** For the log. Only what names the request's subject: other parameters, such as `property.*`, can hold secrets. */
export function describeRequest(action: string, params: Params): string {
  const subjects = SUBJECTS.flatMap((name) => {
    const value = first(params, name);
    return value === undefined ? [] : `${name}=${asLogged(value)}`;
  });
  return [asLogged(action), ...subjects].join(' ');
}
