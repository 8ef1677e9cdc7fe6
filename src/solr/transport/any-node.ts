import { messageOf } from '../../lib/errors.ts';
import type { Picture } from '../../ports/cluster-source.ts';
import type { Log } from '../../ports/runtime.ts';

/** How long a node has to itself before the next is asked as well. */
const HEAD_START_MS = 1000;
const MOST_NODES_PER_CALL = 4;

/** Puts a question that any live node can answer: to the one that answered last, then to others. */
export class AnyNode {
  #lastToAnswer: string | undefined;
  /** Nodes that were asked and have not answered since, the longest ago first. */
  readonly #silent = new Set<string>();

  constructor(private readonly options: { readonly picture: () => Picture; readonly log: Log }) {}

  /**
   * The first answer. `question` must be safe to put to several nodes at once: a slow node is not given up on,
   * since all of them may be slow, but it is not waited for either.
   */
  async ask<Answer>(question: (node: string, signal: AbortSignal) => Promise<Answer>): Promise<Answer> {
    const nodes = this.#candidates();
    const answered = new AbortController();
    const attempts: Promise<Answer>[] = [];
    let timer: NodeJS.Timeout | undefined;
    try {
      for (const node of nodes) {
        const attempt = this.#attempt(node, () => question(node, answered.signal));
        attempts.push(attempt);
        const turnIsOver = new Promise<undefined>((resolve) => {
          timer = setTimeout(() => resolve(undefined), HEAD_START_MS);
          attempt.catch(() => resolve(undefined));
        });
        const first = await Promise.race([
          Promise.any(attempts).then(
            (answer) => ({ answer }),
            () => undefined,
          ),
          turnIsOver,
        ]);
        clearTimeout(timer);
        if (first) return first.answer;
      }
      return await Promise.any(attempts).catch((failures: AggregateError) => {
        throw new Error(failures.errors.map(messageOf).join('; '));
      });
    } finally {
      answered.abort();
    }
  }

  async #attempt<Answer>(node: string, question: () => Promise<Answer>): Promise<Answer> {
    this.#silent.delete(node);
    this.#silent.add(node);
    const answer = await question();
    this.#silent.delete(node);
    if (node !== this.#lastToAnswer) this.options.log.debug({ node }, `Collections API calls now go to ${node}`);
    this.#lastToAnswer = node;
    return answer;
  }

  #candidates(): string[] {
    const picture = this.options.picture();
    if (!picture.ready) throw new Error(`no Solr node is known: ${picture.reason}`);
    const { liveNodes } = picture.cluster;
    if (liveNodes.size === 0) throw new Error('no Solr node is live');
    for (const node of this.#silent) if (!liveNodes.has(node)) this.#silent.delete(node);
    const usual = this.#lastToAnswer !== undefined && liveNodes.has(this.#lastToAnswer) ? [this.#lastToAnswer] : [];
    const others = [...liveNodes.keys()].filter((node) => !this.#silent.has(node));
    return [...new Set([...usual, ...others, ...this.#silent])].slice(0, MOST_NODES_PER_CALL);
  }
}
