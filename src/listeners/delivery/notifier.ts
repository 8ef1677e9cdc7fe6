import { messageOf } from '../../lib/errors.ts';
import type { Log } from '../../ports/runtime.ts';
import type { ListenerConfig, ListenerPorts, Notification } from '../listener.ts';
import type { WebhookQueues } from './webhook-queues.ts';

/** Tells listeners about events. It never waits for one, and never throws. */
export class Notifier {
  constructor(
    private readonly log: Log,
    private readonly record: (notification: Notification) => void,
    private readonly webhooks: WebhookQueues | undefined,
  ) {}

  notify(listeners: readonly ListenerConfig[], notification: Notification): void {
    // The history takes a notification once, however many listeners write to it.
    const recorded = new Set<Notification>();
    const record = (each: Notification) => {
      if (!recorded.has(each)) this.record(each);
      recorded.add(each);
    };
    for (const listener of listeners) {
      if (hears(listener, notification)) void this.tell(listener, notification, { record });
    }
  }

  private async tell(listener: ListenerConfig, notification: Notification, history: ListenerPorts['history']) {
    const { name, type, parameters, trigger } = listener;
    const log = this.log.child({ listener: name, trigger, eventId: notification.event.id });
    const webhooks: ListenerPorts['webhooks'] = {
      send: (webhook) => {
        if (!this.webhooks) throw new Error('this engine sends no webhooks');
        this.webhooks.add(name, webhook, log);
      },
    };
    try {
      await type.notify(parameters, notification, listener, { log, history, webhooks });
    } catch (error) {
      log.warn({}, `Listener ${name} failed at ${notification.stage}: ${messageOf(error)}`);
    }
  }
}

function hears(listener: ListenerConfig, { stage, event, actionName }: Notification): boolean {
  if (!listener.enabled || listener.trigger !== event.source) return false;
  if (listener.stages.includes(stage)) return true;
  if (actionName === undefined) return false;
  if (stage === 'BEFORE_ACTION') return listener.beforeActions.includes(actionName);
  return stage === 'AFTER_ACTION' && listener.afterActions.includes(actionName);
}
