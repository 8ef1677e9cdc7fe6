import { z } from 'zod';
import { counted, listed } from '../lib/words.ts';
import type { ProviderLimits } from '../ports/node-provider.ts';
import type { Store } from '../ports/store.ts';
import { providerOrder, startingNode, stoppingNode, type ProviderStatus } from '../responses/provider.ts';
import type { Problem, Status } from '../responses/status.ts';
import { recordFormat } from '../store/records.ts';
import { SharedRecord } from '../store/shared-record.ts';

/** Stored before the provider hears of it, and never sent twice. */
const call = z.object({
  from: z.number(),
  to: z.number(),
  at: z.number(),
  /** If the provider's count has not changed by then, the call has had no effect. */
  settlesAt: z.number(),
  error: z.string().optional(),
});
export type Call = z.infer<typeof call>;

const order = providerOrder.extend({ call: call.optional() });
export type Order = z.infer<typeof order>;

/** No order of one kind is made for a while, after one that failed or was called off. */
const backOff = z.object({ until: z.number(), failures: z.number(), why: z.string() });

const fleet = z.object({
  order: order.optional(),
  starting: z.array(startingNode),
  stopping: z.array(stoppingNode),
  /** While nodes are starting: the nodes that are not new. */
  known: z.array(z.string()),
  /** Oldest first. */
  startTimesMs: z.array(z.number()),
  backOffs: z.object({ start: backOff.optional(), stop: backOff.optional() }),
  // For other instances to report.
  size: z.number().optional(),
  obstacle: z.string().optional(),
  problems: z.array(z.string()),
});
/** The journal of the node provider. Only the leader writes it. */
export type Fleet = z.infer<typeof fleet>;
export type FleetRecord = SharedRecord<Fleet>;

export const FLEET_PATH = ['provider'];
export const fleetFormat = recordFormat(1, fleet);
export const EMPTY_FLEET: Fleet = {
  starting: [],
  stopping: [],
  known: [],
  startTimesMs: [],
  backOffs: {},
  problems: [],
};

export function fleetRecord(store: Store): FleetRecord {
  return new SharedRecord(store, {
    path: FLEET_PATH,
    label: 'The record of the node provider (/autoscaler/provider)',
    format: fleetFormat,
    empty: EMPTY_FLEET,
  });
}

/** How long a node takes from its order until it joins. Undefined before the first has. */
export function startTimeMs({ startTimesMs }: Fleet): number | undefined {
  return startTimesMs.toSorted((a, b) => a - b)[startTimesMs.length >> 1];
}

/** The status with what the leader has stored about the provider, if the settings name one. */
export function withFleet(status: Status, record: FleetRecord, limits: ProviderLimits | undefined): Status {
  const fleet = record.current().value;
  if (!limits || !fleet) return status;
  const problems = fleet.problems.map((message): Problem => ({ kind: 'nodeProvider', message }));
  return { ...status, nodeProvider: reportOn(fleet, limits), problems: [...status.problems, ...problems] };
}

function reportOn(fleet: Fleet, { minNodes, maxNodes }: ProviderLimits): ProviderStatus {
  const { size: nodes, starting, stopping, obstacle } = fleet;
  const order = fleet.order && providerOrder.parse(fleet.order);
  return { nodes, minNodes, maxNodes, order, starting, stopping, obstacle, startTimeMs: startTimeMs(fleet) };
}

/** `start 2 nodes in zone a`, or `drain and stop solr-4`. */
export function describeOrder({ kind, count, zone, nodes }: Pick<Order, 'kind' | 'count' | 'zone' | 'nodes'>): string {
  if (kind === 'stop') return `drain and stop ${listed(nodes)}`;
  return `start ${counted(count, 'node')}${zone === null ? '' : ` in zone ${zone}`}`;
}
