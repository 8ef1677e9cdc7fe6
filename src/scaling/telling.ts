import type { LeaderContext } from '../engine/leader-context.ts';
import { ORDER_LISTENERS, PROVIDER_TRIGGER_NAME } from '../engine/scheduling/order-triggers.ts';
import { counted, listed, sentence, spoken } from '../lib/words.ts';
import type { TriggerEvent } from '../triggers/trigger.ts';
import { describeOrder, type Fleet, type Order } from './record.ts';

const LEVELS = { STARTED: 'info', SUCCEEDED: 'info', ABORTED: 'info', FAILED: 'warn' } as const;

export function summaryOf(order: Order): string {
  return `The node provider is to ${describeOrder(order)}`;
}

/** Puts a stage of an order in the log, the history and the metrics, as for a trigger's event. */
export function tell(context: LeaderContext, order: Order, stage: keyof typeof LEVELS, message: string): void {
  const { id, kind, since: eventTime, count, zone, nodes, reason } = order;
  const event: TriggerEvent = {
    ...{ id, eventTime, source: PROVIDER_TRIGGER_NAME, subjects: nodes, summary: summaryOf(order) },
    ...{ eventType: `${kind.toUpperCase()}NODES`, urgency: 'load', intent: { kind: 'none' } },
    properties: { count, zone, nodeNames: nodes, reason },
  };
  context.log[LEVELS[stage]]({ trigger: event.source, eventId: id, stage }, message);
  const words = stage === 'FAILED' ? { error: message } : { message };
  context.notifier.notify(ORDER_LISTENERS, { stage, event, time: context.term.now(), ...words });
  if (stage !== 'STARTED') context.meter?.eventEnded(event, stage);
}

/** What an operator has to look into. `missing`: nodes that the provider counts, and that left the cluster long ago. */
export function problemsOf(fleet: Fleet, missing: number, countError: string | undefined, timeoutMs: number): string[] {
  const unjoined = fleet.starting.filter(({ isOverdue }) => isOverdue).length;
  const staying = fleet.stopping.filter(({ isOverdue }) => isOverdue).map(({ node }) => node);
  const within = `within ${spoken(timeoutMs)}`;
  return [
    countError !== undefined && `The node provider cannot count its nodes. ${sentence(countError)}`,
    ...Object.values(fleet.backOffs).map((each) => each !== undefined && each.failures > 0 && sentence(each.why)),
    unjoined > 0 &&
      `${counted(unjoined, 'ordered node')} did not join ${within}, and will not be ordered again. Repair or remove the machines at the node provider.`,
    missing > 0 &&
      `The node provider counts ${counted(missing, 'node')} that the cluster has not seen ${within}. Repair or remove the machines, which count against maxNodes.`,
    staying.length > 0 &&
      `The node provider took the order to stop ${listed(staying)}, which did not leave ${within}. Stop it by hand.`,
  ].filter((problem) => problem !== false);
}
