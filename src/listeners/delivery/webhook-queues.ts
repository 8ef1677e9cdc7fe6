import { messageOf } from '../../lib/errors.ts';
import { counted } from '../../lib/words.ts';
import type { Clock, Log } from '../../ports/runtime.ts';
import { WebhookRefused, type Webhook } from '../listener.ts';

/** The pauses between the attempts at one webhook. */
const RETRY_PAUSES_MS = [1000, 4000, 15_000];
export const MOST_QUEUED = 1000;
const MOST_QUEUED_CHARACTERS = 8_000_000;

export interface WebhookSender {
  /** Makes one attempt, and resolves to the HTTP status. Rejects when none came within the webhook's timeout. */
  post(webhook: Webhook): Promise<number>;
}

interface Queue {
  readonly waiting: { readonly webhook: Webhook; readonly log: Log }[];
  characters: number;
  dropped: number;
}

/** Delivers each listener's webhooks one after another, apart from the engine and from other listeners. */
export class WebhookQueues {
  /** By listener name. A queue exists while it is being worked off. */
  private readonly queues = new Map<string, Queue>();

  constructor(
    private readonly sender: WebhookSender,
    private readonly clock: Clock,
    /** Ends the retries. */
    private readonly stopped: AbortSignal,
  ) {}

  add(listener: string, webhook: Webhook, log: Log): void {
    const busy = this.queues.get(listener);
    const queue = busy ?? { waiting: [], characters: 0, dropped: 0 };
    queue.waiting.push({ webhook, log });
    queue.characters += webhook.body.length;
    while (isOverfull(queue)) {
      takeOldest(queue);
      if (queue.dropped++ === 0)
        log.warn({}, `Listener ${listener} cannot keep up, so its oldest webhooks are dropped`);
    }
    if (!busy) void this.workOff(listener, queue);
  }

  private async workOff(listener: string, queue: Queue): Promise<void> {
    this.queues.set(listener, queue);
    for (let next = takeOldest(queue); next; next = takeOldest(queue)) {
      const { webhook, log } = next;
      const failure = await this.deliver(webhook);
      // The rest of a URL is often a secret.
      if (failure) log.warn({}, `Listener ${listener} gave up a webhook to ${new URL(webhook.url).origin} ${failure}`);
      if (queue.waiting.length === 0 && queue.dropped > 0)
        log.warn({}, `Listener ${listener} has caught up, and dropped ${counted(queue.dropped, 'webhook')}`);
    }
    this.queues.delete(listener);
  }

  /** Resolves to why it was given up, if it was. */
  private async deliver(webhook: Webhook): Promise<string | undefined> {
    for (let attempt = 1; ; attempt++) {
      const answer = await this.sender
        .post(webhook)
        .catch((error: unknown) => (error instanceof WebhookRefused ? error : messageOf(error)));
      if (answer instanceof WebhookRefused) return `because ${answer.message}`;
      if (typeof answer === 'number' && answer >= 200 && answer < 300) return undefined;
      const mayPass = typeof answer === 'string' || answer >= 500 || answer === 408 || answer === 429;
      const pauseMs = mayPass ? RETRY_PAUSES_MS[attempt - 1] : undefined;
      if (pauseMs === undefined || this.stopped.aborted)
        return `after ${counted(attempt, 'attempt')}: ${typeof answer === 'number' ? `HTTP ${answer}` : answer}`;
      await this.clock.sleep(pauseMs, this.stopped);
    }
  }
}

function isOverfull({ waiting, characters }: Queue): boolean {
  return waiting.length > MOST_QUEUED || (waiting.length > 1 && characters > MOST_QUEUED_CHARACTERS);
}

function takeOldest(queue: Queue): Queue['waiting'][number] | undefined {
  const oldest = queue.waiting.shift();
  queue.characters -= oldest?.webhook.body.length ?? 0;
  return oldest;
}
