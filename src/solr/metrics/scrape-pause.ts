import type { Instant, Replica } from '../../cluster/cluster.ts';
import { NoAnswer } from '../transport/no-answer.ts';

/** A recovery may go on long after its copy. */
const LONGEST_PAUSE_MS = 5 * 60_000;

const recoveringCores = (replicas: readonly Replica[]) =>
  replicas.filter(({ state }) => state === 'recovering').map(({ core }) => core);

/**
 * Solr 10.0 answers no scrape while a core of the node copies an index. Each one holds a thread there until the
 * copy ends, however early we give up. So after one such scrape the next waits for a recovery to end.
 */
export class ScrapePause {
  #pause: { readonly cores: readonly string[]; readonly until: Instant; readonly error: Error } | undefined;

  /** Makes the scrape, or throws without it during a pause. */
  async around<Result>(replicas: readonly Replica[], now: Instant, scrape: () => Promise<Result>): Promise<Result> {
    const cores = recoveringCores(replicas);
    const pause = this.#pause;
    if (pause && now < pause.until && pause.cores.every((core) => cores.includes(core))) throw pause.error;
    this.#pause = undefined;
    try {
      return await scrape();
    } catch (cause) {
      if (cores.length === 0 || !(cause instanceof NoAnswer) || !cause.mayHaveArrived) throw cause;
      const error = new Error(`${cause.message}. Solr 10 reports no metrics while it copies an index`, { cause });
      this.#pause = { cores, until: now + LONGEST_PAUSE_MS, error };
      throw error;
    }
  }
}
