import { swapOf, type AnyOperation, type AnyResult, type Outcome } from '../../operations/operation.ts';
import type { Origin } from './journal.ts';

/** One operation of a batch. */
export class Ticket {
  /** Set after a refusal that the plan's earlier operations may lift: it then waits for all of them. */
  inTurn = false;
  result: AnyResult | undefined;
  #id: string | undefined;

  constructor(
    readonly operation: AnyOperation,
    private readonly newId: () => string,
  ) {}

  /** Drawn when first needed, since a plan may have thousands. */
  get id(): string {
    return (this.#id ??= this.newId());
  }
}

/** The operations that one action handed to the executor, and what became of each. */
export class Batch {
  readonly tickets: readonly Ticket[];
  /** Not started yet, in the plan's order. */
  readonly queued: Set<Ticket>;
  /** Every ticket's result, in the plan's order. */
  readonly results: Promise<AnyResult[]>;
  private readonly open: Set<Ticket>;
  private deliver: (results: AnyResult[]) => void = () => undefined;

  constructor(
    readonly origin: Origin,
    operations: readonly AnyOperation[],
    newId: () => string,
  ) {
    this.tickets = operations.map((operation) => new Ticket(operation, newId));
    this.queued = new Set(this.tickets);
    this.open = new Set(this.tickets);
    this.results = new Promise((resolve) => (this.deliver = resolve));
    if (this.isOver) this.deliver([]);
  }

  get isOver(): boolean {
    return this.open.size === 0;
  }

  get startedCount(): number {
    return this.open.size - this.queued.size;
  }

  /** Whether every earlier operation of the plan has ended. */
  isFirst(ticket: Ticket): boolean {
    return this.open.values().next().value === ticket;
  }

  hasSwapStarted(ticket: Ticket): boolean {
    return this.partnersOf(ticket).some((partner) => !this.queued.has(partner));
  }

  /** The other members of the ticket's swap. */
  partnersOf(ticket: Ticket): Ticket[] {
    const swap = swapOf(ticket.operation);
    return swap === undefined
      ? []
      : this.tickets.filter((other) => other !== ticket && swapOf(other.operation) === swap);
  }

  /** Puts a started operation back in its place. */
  requeue(ticket: Ticket): void {
    const waiting = [...this.open].filter((other) => other === ticket || this.queued.has(other));
    this.queued.clear();
    for (const other of waiting) this.queued.add(other);
    ticket.inTurn = true;
  }

  close(ticket: Ticket, outcome: Outcome, message: string, cause: Pick<AnyResult, 'code' | 'httpStatus'> = {}): void {
    if (!this.open.delete(ticket)) return;
    this.queued.delete(ticket);
    ticket.result = { ...cause, id: ticket.id, operation: ticket.operation, outcome, message };
    if (outcome === 'failed' || outcome === 'refused') {
      const stranded = this.partnersOf(ticket).filter((partner) => this.queued.has(partner));
      for (const partner of stranded) this.close(partner, 'withdrawn', 'the rest of its swap was not made');
    }
    if (this.isOver) this.deliver(this.tickets.flatMap(({ result }) => result ?? []));
  }

  /** Starts nothing more, and stops waiting. What has started is still carried to its end by the executor. */
  withdraw(why: string): void {
    for (const ticket of this.open) this.close(ticket, this.queued.has(ticket) ? 'withdrawn' : 'running', why);
  }
}
