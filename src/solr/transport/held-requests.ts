import type { SolrRequest } from './form.ts';
import type { SolrHttp } from './http.ts';
import type { Reply } from './reply.ts';

/** Giving up frees no thread of the node, and the next request takes another. */
const LONGEST_HOLD_MS = 60 * 60_000;

/** Requests that a node may hold for a long time. No second one is sent while the same is under way. */
export class HeldRequests {
  /** By node, and then by request. */
  readonly #underWay = new Map<string, Map<string, Promise<Reply | 'held'>>>();

  constructor(
    private readonly http: SolrHttp,
    private readonly patience: () => Promise<unknown>,
  ) {}

  /** Says `held` once the request has outlasted `patience`, and from then on at once until it ends. */
  post(node: string, request: SolrRequest): Promise<Reply | 'held'> {
    const ofNode = this.#underWay.get(node) ?? new Map<string, Promise<Reply | 'held'>>();
    this.#underWay.set(node, ofNode);
    const key = JSON.stringify(request);
    const earlier = ofNode.get(key);
    if (earlier) return earlier;

    const reply = this.http.post(node, request, { longTimeoutMs: LONGEST_HOLD_MS }).finally(() => ofNode.delete(key));
    const outcome = Promise.race([reply, this.patience().then(() => 'held' as const)]);
    ofNode.set(key, outcome);
    return outcome;
  }

  /** For a node that may have been restarted without closing its connections. */
  forget(node: string): void {
    this.#underWay.delete(node);
  }
}
