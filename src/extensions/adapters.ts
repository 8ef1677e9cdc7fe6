import { z } from 'zod';
import type { ActionType } from '../actions/action.ts';
import { messageOf } from '../lib/errors.ts';
import { spoken } from '../lib/words.ts';
import type { ListenerType } from '../listeners/listener.ts';
import { operationSchema } from '../operations/kinds.ts';
import type { CustomPlugin } from '../placement/plugins/custom.ts';
import type { Clock, Log } from '../ports/runtime.ts';
import type { ActionExtension, ListenerExtension, Options, PlacementExtension } from './types.ts';

/** Events are planned one at a time, so an extension that never answers would stop them all. */
const DEADLINE_MS = 60_000;

const anyOptions = z.record(z.string(), z.unknown());

export async function withinDeadline<Value>(
  clock: Clock,
  className: string,
  work: () => Value | Promise<Value>,
): Promise<Value> {
  const over = new AbortController();
  const late = clock.sleep(DEADLINE_MS, over.signal).then(() => {
    throw new Error(`${className} did not answer within ${spoken(DEADLINE_MS)}`);
  });
  try {
    return await Promise.race([late, Promise.resolve().then(work)]);
  } finally {
    over.abort();
  }
}

export function asActionType(className: string, extension: ActionExtension, clock: Clock): ActionType<Options> {
  return {
    className,
    parameters: anyOptions,
    async run(options, { event, cluster, plan }) {
      const carriedOut = plan.operations.slice(0, plan.results.length);
      const operations = structuredClone(plan.operations.slice(plan.results.length));
      const returned = await withinDeadline(clock, className, () =>
        extension.run({ event, cluster: { ...cluster, resting: cluster.inMaintenance }, operations, options }),
      );
      const parsed = z.array(operationSchema).safeParse(returned ?? operations);
      if (!parsed.success) throw new Error(`${className} returned an invalid plan: ${z.prettifyError(parsed.error)}`);
      plan.operations = [...carriedOut, ...parsed.data];
    },
  };
}

export function asListenerType(className: string, extension: ListenerExtension): ListenerType<Options> {
  return {
    className,
    parameters: anyOptions,
    notify: (options, notification) => extension.notify(structuredClone(notification), options),
  };
}

/** A plugin that throws refuses the node, and says so once. */
export function asPlugin(className: string, extension: PlacementExtension, log: Log): CustomPlugin {
  let lastError: string | undefined;
  function orElse<Value>(fallback: Value, ask: () => Value): Value {
    try {
      return ask();
    } catch (error) {
      if (messageOf(error) !== lastError)
        log.error({ extension: className }, `${className} failed: ${messageOf(error)}`);
      lastError = messageOf(error);
      return fallback;
    }
  }
  return {
    systemProperties: extension.systemProperties,
    accepts: (node, collection) =>
      orElse(false, () => !extension.accepts || Boolean(extension.accepts(node, collection))),
    surcharge:
      extension.surcharge && ((candidate, node) => orElse(0, () => Number(extension.surcharge?.(candidate, node)))),
  };
}
