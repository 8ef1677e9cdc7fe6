import type { Picture } from '../../ports/cluster-source.ts';
import type { Log } from '../../ports/runtime.ts';
import { actionOf, permissionFor, type Denial } from './denial.ts';
import type { SolrRequest } from './form.ts';

const MOST_NODES_PER_CHECK = 4;
const path = ['admin', 'collections'];
// No repair works without these two. Neither changes anything: the second names no collection, so Solr answers 400.
const MAY_READ: SolrRequest = { path, params: { action: 'REQUESTSTATUS', requestid: 'autoscaler-access-check' } };
const MAY_EDIT: SolrRequest = { path, params: { action: 'ADDREPLICA' } };

export type AccessOutcome = Denial | 'accepted' | 'unknown';

export interface AccessWatchOptions {
  readonly picture: () => Picture;
  readonly log: Log | undefined;
  readonly recheckMs: number;
  /** Never rejects. */
  readonly ask: (node: string, request: SolrRequest) => Promise<AccessOutcome>;
}

/** One cause of denials. */
interface Fault {
  /** Where it stands, with the permissions whose requests met it there. */
  readonly nodes: Map<string, Set<string>>;
  logged: boolean;
}

/**
 * Hears of every denial, and finds out by asking other nodes whether the daemon is locked out or only one node or one
 * kind of request is affected. It logs each cause once.
 */
export class AccessWatch {
  /** By their words. */
  readonly #faults = new Map<string, Fault>();
  #refusal: string | undefined;
  #doubtsEditing = false;
  #hasNews = false;
  #watching = false;
  #stopped = false;

  constructor(private readonly options: AccessWatchOptions) {}

  refusal(): string | undefined {
    return this.#refusal;
  }

  noteDenied({ node, words }: Denial, request: SolrRequest): void {
    const fault = this.#faults.get(words) ?? { nodes: new Map<string, Set<string>>(), logged: false };
    this.#faults.set(words, fault);
    fault.nodes.set(node, (fault.nodes.get(node) ?? new Set<string>()).add(permissionFor(request)));
    if (actionOf(request) === 'ADDREPLICA') this.#doubtsEditing = true;
    this.#hasNews = true;
    if (!this.#watching) void this.#watch();
  }

  noteAccepted(node: string, request: SolrRequest): void {
    for (const [words, { nodes, logged }] of this.#faults) {
      const permissions = nodes.get(node);
      if (!permissions?.delete(permissionFor(request))) continue;
      if (permissions.size === 0) nodes.delete(node);
      if (nodes.size > 0) continue;
      this.#faults.delete(words);
      if (logged) this.options.log?.info({ node }, `${node} accepts the requests that it turned down`);
    }
  }

  stop(): void {
    this.#stopped = true;
  }

  async #watch(): Promise<void> {
    this.#watching = true;
    while (!this.#stopped && (this.#hasNews || this.#refusal !== undefined)) {
      this.#hasNews = false;
      // A fault that comes up during the check may be the start of a lock-out, and is left to the next.
      const checked = [...this.#faults];
      const verdict = await this.#check();
      if (this.#stopped) return;
      if (verdict === 'accepted') this.#concludeAccepted(checked);
      else if (verdict !== 'unknown') this.#concludeRefused(verdict);
      await new Promise((resolve) => setTimeout(resolve, this.options.recheckMs).unref());
    }
    this.#watching = false;
  }

  /** One node that accepts is enough, since any node can take a Collections API call. */
  async #check(): Promise<AccessOutcome> {
    const { picture, ask } = this.options;
    const seen = picture();
    if (!seen.ready) return 'unknown';
    const live = seen.cluster.liveNodes;
    this.#forgetNodesOutside(live);
    const faultsOf = (node: string) => [...this.#faults.values()].filter(({ nodes }) => nodes.has(node)).length;
    const nodes = [...live.keys()].sort((a, b) => faultsOf(a) - faultsOf(b)).slice(0, MOST_NODES_PER_CHECK);
    const asksEditing = this.#doubtsEditing;
    const verdicts: AccessOutcome[] = [];
    for (const node of nodes) {
      let verdict = await ask(node, MAY_READ);
      if (verdict === 'accepted' && asksEditing) verdict = await ask(node, MAY_EDIT);
      if (verdict === 'accepted' && asksEditing) this.#doubtsEditing = false;
      if (verdict === 'accepted') return verdict;
      verdicts.push(verdict);
    }
    const denials = verdicts.filter((verdict) => verdict !== 'unknown');
    // One denial among silent nodes may be that node's own fault.
    return denials.length >= Math.min(2, nodes.length) ? (denials[0] ?? 'unknown') : this.#undecided();
  }

  #undecided(): AccessOutcome {
    return this.#refusal === undefined ? 'accepted' : 'unknown';
  }

  #forgetNodesOutside(live: ReadonlyMap<string, unknown>): void {
    for (const [words, { nodes }] of this.#faults) {
      for (const node of nodes.keys()) if (!live.has(node)) nodes.delete(node);
      if (nodes.size === 0) this.#faults.delete(words);
    }
  }

  #concludeRefused({ node, words }: Denial): void {
    if (this.#refusal === undefined)
      this.options.log?.error({ node }, `${words} Nothing can be repaired or moved until then.`);
    this.#refusal = words;
  }

  #concludeAccepted(checked: readonly [string, Fault][]): void {
    const { log } = this.options;
    if (this.#refusal !== undefined) {
      this.#refusal = undefined;
      this.#faults.clear();
      return log?.info({}, 'Solr accepts the daemon again');
    }
    for (const [words, fault] of checked) {
      const [node] = fault.nodes.keys();
      if (fault.logged || node === undefined) continue;
      fault.logged = true;
      log?.warn({ node }, `Some requests are turned down, the first by ${node}. ${words}`);
    }
  }
}
