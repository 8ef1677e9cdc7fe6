import { z } from 'zod';
import { failureResponse } from '../responses/solr-style.ts';

// The page's content security policy forbids the code that zod would generate.
z.config({ jitless: true });

const LOGIN_KEY = 'solr-autoscaler authorization';
const TIMEOUT_MS = 15_000;
const PLANNING_TIMEOUT_MS = 120_000;

export const CONFIG = 'api/cluster/autoscaling';

/** `status` is 0 when the daemon gave no answer. */
export class ApiError extends Error {
  constructor(
    message: string,
    readonly status: number,
  ) {
    super(message);
  }
}

type Query = Record<string, string | number | readonly string[] | undefined>;

/** Relative, so that the page also works below a proxy's path. */
export function pathWith(path: string, query: Query): string {
  const pairs = Object.entries(query).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => [name, String(value)]),
  );
  return pairs.length > 0 ? `${path}?${new URLSearchParams(pairs)}` : path;
}

/** Kept for as long as the tab is open. */
export function setAuthorization(header: string | undefined): void {
  if (header === undefined) sessionStorage.removeItem(LOGIN_KEY);
  else sessionStorage.setItem(LOGIN_KEY, header);
}

/** Sends an order, whose answer only matters if it is a refusal. */
export async function call(method: 'GET' | 'POST' | 'DELETE', path: string, body?: string): Promise<unknown> {
  const authorization = sessionStorage.getItem(LOGIN_KEY);
  const headers = { 'x-requested-with': 'XMLHttpRequest', ...(authorization !== null && { authorization }) };
  const signal = AbortSignal.timeout(method === 'GET' ? TIMEOUT_MS : PLANNING_TIMEOUT_MS);
  const response = await fetch(path, { method, headers, body, signal }).catch(() => {
    throw new ApiError('The daemon does not answer.', 0);
  });
  const reply: unknown = await response.json().catch(() => undefined);
  if (response.ok && reply) return reply;
  const { msg = `The daemon answered ${response.status}.`, details = [] } =
    failureResponse.safeParse(reply).data?.error ?? {};
  const messages = details.flatMap(({ errorMessages }) => errorMessages);
  throw new ApiError(messages.length > 0 ? messages.join('\n') : msg, response.status);
}

/** The answer, if it has the shape that this page was built for. */
export async function read<Reply>(schema: z.ZodType<Reply>, ...request: Parameters<typeof call>): Promise<Reply> {
  const reply = await call(...request);
  if (schema.safeParse(reply).success) return reply as Reply;
  throw new ApiError('The daemon answers in a form that this page does not know. Reload the page.', 200);
}
