import { z } from 'zod';
import { EMPTY_SERIES } from '../load/forecast/series.ts';
import type { Store } from '../ports/store.ts';
import { capacityResponse } from '../responses/placement.ts';
import { recordFormat } from '../store/records.ts';
import { SharedRecord } from '../store/shared-record.ts';

const series = z.object({ until: z.number(), values: z.array(z.number().nullable()).readonly() });
const historySchema = z.object({
  /** In CPUs. */
  cpu: series,
  nodes: series,
  /** For how long, lately, a node was taking copies without a break. */
  fillsMs: z.array(z.number()).readonly(),
  disks: z.array(z.object({ node: z.string(), bytes: z.number(), ms: z.number() })).readonly(),
});
export type LoadHistory = z.infer<typeof historySchema>;

export const NO_HISTORY: LoadHistory = { cpu: EMPTY_SERIES, nodes: EMPTY_SERIES, fillsMs: [], disks: [] };

export const ANSWER_RECORD = {
  path: ['capacity'],
  label: 'The record of the desired node count (/autoscaler/capacity)',
  format: recordFormat(1, capacityResponse.nullable()),
  empty: null,
};

export const HISTORY_RECORD = {
  path: ['load-history'],
  label: 'The history of the load (/autoscaler/load-history)',
  format: recordFormat(1, historySchema),
  empty: NO_HISTORY,
};

export type CapacityRecords = ReturnType<typeof capacityRecords>;

export function capacityRecords(store: Store) {
  return {
    answer: new SharedRecord(store, ANSWER_RECORD),
    history: new SharedRecord(store, HISTORY_RECORD),
    /** A counter, which another instance raises to have the leader compute the answer. */
    asked: new SharedRecord(store, {
      path: ['capacity-asked'],
      label: 'The record of requests for the node count (/autoscaler/capacity-asked)',
      format: recordFormat(1, z.number()),
      empty: 0,
    }),
  };
}
