import { messageOf } from '../../lib/errors.ts';
import type { RequestStatus, SolrTask } from '../../operations/observation.ts';
import type { VirtualClock } from '../virtual-clock.ts';
import type { ModelNode } from './parts.ts';
import type { ModelState } from './state.ts';

const PICK_UP_MS = 100;

/** A command's run. It yields the milliseconds that pass before its next step, and throws to fail. */
export type Task = Generator<number, void>;

/** A command's failure that is its caller's fault. */
export class Refusal extends Error {}

/** A Collections API call in Solr's queue. Without a `shard`, it locks the whole collection. */
export interface Command {
  readonly action: string;
  readonly collection: string;
  readonly shard?: string | undefined;
  run(): Task;
}

/** The queue of async calls: each waits for earlier ones that share its lock, and runs again under a new Overseer. */
export class Overseer {
  /** While set, a call that ends keeps the status `running`, as it can after a restart of ZooKeeper. */
  forgetsToFinish = false;
  private readonly statuses = new Map<string, RequestStatus>();
  private readonly unfinished = new Map<string, Command>();
  /** Replaced at every change of Overseer, which ends the runs that it began. */
  private reign: { node: ModelNode | undefined; running: Set<string> } = { node: undefined, running: new Set() };

  constructor(
    private readonly state: ModelState,
    private readonly clock: VirtualClock,
  ) {}

  /** A call under an id that is still known is not run again. */
  submit(command: Command, id: string): void {
    if (this.statuses.has(id)) return;
    this.statuses.set(id, { state: 'submitted' });
    this.unfinished.set(id, command);
    this.startTasks();
  }

  nodeName(): string | undefined {
    return this.reign.node?.name;
  }

  status(id: string): RequestStatus {
    return this.statuses.get(id) ?? { state: 'notfound' };
  }

  forget(id: string): void {
    if (!this.unfinished.has(id) && this.status(id).state !== 'running') this.statuses.delete(id);
  }

  tasksOn(name: string): SolrTask[] {
    return [...this.unfinished].flatMap(([asyncId, { action, collection, shard }]) =>
      collection === name ? [{ action, shard, asyncId }] : [],
    );
  }

  /** To be called whenever a node's session has begun or ended. */
  followNodes(): void {
    if (this.reign.node?.isLive) return;
    this.reign = { node: [...this.state.nodes.values()].find(({ isLive }) => isLive), running: new Set() };
    this.startTasks();
  }

  private startTasks(): void {
    const { reign } = this;
    const earlier: Command[] = [];
    for (const [id, command] of this.unfinished) {
      const mustWait = earlier.some((other) => shareLock(other, command));
      earlier.push(command);
      if (mustWait || reign.running.has(id)) continue;
      reign.running.add(id);
      const task = command.run();
      const step = () => {
        if (this.reign !== reign || !reign.node?.isRunning) return;
        const pauseMs = this.advance(id, task);
        if (pauseMs !== undefined) return this.clock.after(pauseMs, step);
        if (this.forgetsToFinish) this.statuses.set(id, { state: 'running' });
        this.unfinished.delete(id);
        reign.running.delete(id);
        this.startTasks();
      };
      this.clock.after(PICK_UP_MS, step);
    }
  }

  /** Undefined once the task has ended. */
  private advance(id: string, task: Task): number | undefined {
    try {
      const next = task.next();
      this.statuses.set(id, { state: next.done ? 'completed' : 'running' });
      return next.done ? undefined : next.value;
    } catch (error) {
      this.statuses.set(id, {
        state: 'failed',
        message: messageOf(error),
        ...(error instanceof Refusal && { httpStatus: 400 }),
      });
      return undefined;
    }
  }
}

function shareLock(a: Command, b: Command): boolean {
  return a.collection === b.collection && (a.shard === undefined || b.shard === undefined || a.shard === b.shard);
}
