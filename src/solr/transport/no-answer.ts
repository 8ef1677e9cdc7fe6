import { messageOf } from '../../lib/errors.ts';
import { explainTlsFailure, HANG_UP } from './denial.ts';
import { Denied } from './reply.ts';

const CONNECT_FAILURES = new Set(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'UND_ERR_CONNECT_TIMEOUT']);

export class NoAnswer extends Error {
  /** False only when no connection was made, so that the node cannot have seen the request. */
  readonly mayHaveArrived: boolean;
  /** Set when TLS is the cause, or the likely one. */
  readonly tlsFailure: string | undefined;

  /** `unprovenTls`: the node is spoken to over TLS and has not been answering, so a hang-up is hardly a crash. */
  constructor(node: string, cause: unknown, unprovenTls = false) {
    const code = cause instanceof Error && 'code' in cause ? String(cause.code) : '';
    const failedHandshake = explainTlsFailure(code);
    const tlsFailure = failedHandshake ?? (unprovenTls && HANG_UP.codes.has(code) ? HANG_UP.words : undefined);
    // A host with several addresses fails with an AggregateError, which has a code and no message.
    super(`${node} did not answer: ${tlsFailure ?? (messageOf(cause) || code)}`, { cause });
    this.mayHaveArrived = !CONNECT_FAILURES.has(code) && failedHandshake === undefined;
    this.tlsFailure = tlsFailure;
  }
}

/** True for a failure that `SolrHttp` logs by itself, once for all nodes. */
export function isDenial(error: unknown): boolean {
  return error instanceof Denied || (error instanceof NoAnswer && error.tlsFailure !== undefined);
}
