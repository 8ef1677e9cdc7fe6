import { z } from 'zod';
import { recordFormat } from '../../store/records.ts';
import type { RecordKind } from '../../store/shared-record.ts';
import { RequestFailure } from '../job.ts';

export const MOST_OPEN_REQUESTS = 500;
export const MOST_KEPT_RESULTS = 1000;

const openEntry = z.object({
  id: z.string(),
  asyncId: z.string().optional(),
  /** A leader has begun it, so it can no longer be withdrawn. */
  taken: z.boolean(),
  /** After this its caller has surely gone, even if the caller's instance died before it could withdraw it. */
  takeBy: z.number().optional(),
});
export type OpenEntry = z.infer<typeof openEntry>;

const requestList = z.object({
  open: z.array(openEntry),
  /** The async requests whose result can be asked for, oldest first. */
  ended: z.array(z.object({ id: z.string(), asyncId: z.string() })),
});
export type RequestList = z.infer<typeof requestList>;

/**
 * The doorbell that the leader watches. Being one record, it also settles every race: for an async id, for the last
 * place in the queue, and between taking a request and withdrawing it.
 */
export const REQUEST_LIST: RecordKind<RequestList> = {
  path: ['requests', 'list'],
  label: 'The list of requests (/autoscaler/requests/list)',
  format: recordFormat(1, requestList),
  empty: { open: [], ended: [] },
};

export function duplicateId(asyncId: string): RequestFailure {
  return new RequestFailure(400, `Task with the same requestid already exists. (${asyncId})`);
}

export function hasAsyncId({ open, ended }: RequestList, asyncId: string): boolean {
  return [...open, ...ended].some((entry) => entry.asyncId === asyncId);
}

/** Throws `RequestFailure`. */
export function withAdded(list: RequestList, entry: OpenEntry): RequestList {
  if (entry.asyncId !== undefined && hasAsyncId(list, entry.asyncId)) throw duplicateId(entry.asyncId);
  if (list.open.length >= MOST_OPEN_REQUESTS) {
    throw new RequestFailure(
      503,
      `${MOST_OPEN_REQUESTS} requests are waiting or running, which is the limit. Nothing was done. Try again later.`,
    );
  }
  return { ...list, open: [...list.open, entry] };
}

export function withTaken(list: RequestList, id: string): RequestList {
  return { ...list, open: list.open.map((entry) => (entry.id === id ? { ...entry, taken: true } : entry)) };
}

export function withWithdrawn(list: RequestList, id: string): RequestList {
  return { ...list, open: list.open.filter((entry) => entry.id !== id || entry.taken) };
}

export function withEnded(list: RequestList, id: string): RequestList {
  const asyncId = list.open.find((entry) => entry.id === id)?.asyncId;
  return {
    open: list.open.filter((entry) => entry.id !== id),
    ended: asyncId === undefined ? list.ended : [...list.ended, { id, asyncId }].slice(-MOST_KEPT_RESULTS),
  };
}
