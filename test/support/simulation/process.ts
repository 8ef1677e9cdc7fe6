import type { Instant } from '../../../src/cluster/cluster.ts';
import type { Clock } from '../../../src/ports/runtime.ts';
import type { VirtualClock } from '../../../src/simulator/virtual-clock.ts';

export type Service = 'solr' | 'zookeeper';

/** How one call fares. */
export interface Passage {
  /** Until it arrives. Absent when it never does. */
  readonly thereMs?: number;
  /** From its arrival until the reply. */
  readonly backMs?: number;
  /** Set when the caller gets an error after this long in place of a reply, whether or not the call arrives. */
  readonly failsAfterMs?: number;
}

export type Network = (service: Service, process: SimulatedProcess) => Passage;

export const PERFECT_NETWORK: Network = () => ({ thereMs: 0 });

/** One daemon's process: its clock, and its calls to the world. Once it is killed, nothing that it awaits resolves. */
export class SimulatedProcess implements Clock {
  skewMs = 0;
  isDead = false;
  private thawsAt: Instant = 0;
  /** ZooKeeper takes a session's calls in order. */
  private lastZooKeeperArrival: Instant = 0;

  constructor(
    readonly name: string,
    private readonly world: VirtualClock,
    private readonly network: Network,
  ) {}

  now(): Instant {
    return this.world.now() + this.skewMs;
  }

  freeze(ms: number): void {
    this.thawsAt = Math.max(this.thawsAt, this.world.now() + ms);
  }

  sleep(ms: number, signal?: AbortSignal): Promise<void> {
    return new Promise((resolve) => void this.world.sleep(ms, signal).then(() => this.whenAwake(resolve)));
  }

  after(ms: number, work: () => void): void {
    if (ms === 0) this.whenAwake(work);
    else this.world.after(ms, () => this.whenAwake(work));
  }

  /** Runs `serve` on the other side of the network. */
  call<Reply>(service: Service, serve: () => Reply | Promise<Reply>): Promise<Reply> {
    const { thereMs, backMs = 0, failsAfterMs } = this.network(service, this);
    return new Promise((resolve, reject) => {
      if (failsAfterMs !== undefined) this.after(failsAfterMs, () => reject(new Error(`No answer from ${service}`)));
      if (thereMs === undefined) return;
      const arrive = () => {
        const reply = new Promise<Reply>((answer) => answer(serve()));
        const send = () => failsAfterMs === undefined && this.after(backMs, () => resolve(reply));
        void reply.then(send, send);
      };
      const now = this.world.now();
      const behind = service === 'zookeeper' ? this.lastZooKeeperArrival : 0;
      const arrival = Math.max(now + thereMs, behind);
      if (arrival === now && behind < now) return arrive();
      if (service === 'zookeeper') this.lastZooKeeperArrival = arrival;
      this.world.after(arrival - now, arrive);
    });
  }

  private whenAwake(work: () => void): void {
    if (this.isDead) return;
    const frozenMs = this.thawsAt - this.world.now();
    if (frozenMs > 0) this.world.after(frozenMs, () => this.whenAwake(work));
    else work();
  }
}
