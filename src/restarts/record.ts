import { z } from 'zod';
import type { Instant } from '../cluster/cluster.ts';
import type { Store } from '../ports/store.ts';
import { hasEnded, restartReport, type Restarts } from '../responses/restarts.ts';
import { recordFormat } from '../store/records.ts';
import { SharedRecord } from '../store/shared-record.ts';

const restart = restartReport.extend({
  id: z.string(),
  leaseMs: z.number(),
  /** Set from when its turn comes, which is before its leaders are handed over. */
  turn: z.object({ isCovered: z.boolean(), until: z.number() }).optional(),
  /** At the grant: the node's ZooKeeper session, and when its process had started. Absent where it had none, or did not say. */
  session: z.string().optional(),
  startTime: z.string().optional(),
  endedAt: z.number().optional(),
  /** Since when it has had obstacles other than its place in the queue. */
  blockedSince: z.number().optional(),
  /** For a caller that keeps asking and never withdraws: when it is forgotten, if it still waits. */
  lapsesAt: z.number().optional(),
});
export type Restart = z.infer<typeof restart>;

const STUCK_AFTER_MS = 120_000;

/** It may wait for ever, so neither the Overseer nor the end of the round waits for it. */
export function isStuck({ state, turn, blockedSince = Infinity }: Restart, now: Instant): boolean {
  return state === 'waiting' && !turn && now - blockedSince >= STUCK_AFTER_MS;
}

/** A temporary replica, recorded before it is made. `node` is the one whose restart it protects, and `beside` how many replicas that can lead the shard had. */
const spare = z.object({
  collection: z.string(),
  shard: z.string(),
  core: z.string(),
  node: z.string(),
  beside: z.number(),
});
export type Spare = z.infer<typeof spare>;

const round = z.object({
  restarts: z.array(restart),
  spares: z.array(spare),
  /** Leaders have been handed over, and not been levelled since. */
  isUnlevel: z.boolean(),
});
/** The restarts that were asked for, and what they have left to be tidied up. */
export type Round = z.infer<typeof round>;
export type RoundRecord = SharedRecord<Round>;

export function roundRecord(store: Store): RoundRecord {
  return new SharedRecord<Round>(store, {
    path: ['restarts'],
    label: 'The record of restarts (/autoscaler/restarts)',
    format: recordFormat(1, round),
    empty: { restarts: [], spares: [], isUnlevel: false },
  });
}

export interface RestartOrder {
  readonly by: string;
  readonly since: Instant;
  readonly protect: boolean;
  readonly leaseMs: number;
  readonly lapsesAt?: Instant;
}

export const DEFAULT_LEASE_MS = 15 * 60_000;

/** Asking again for a restart that has not ended renews nothing. It can only add `protect`, and put off `lapsesAt`. */
export function withRestarts(before: Round, nodes: readonly string[], order: RestartOrder, newId: () => string): Round {
  const named = new Set(nodes);
  const kept = before.restarts
    .filter((each) => !named.has(each.node) || !hasEnded(each))
    .map((each) =>
      named.has(each.node)
        ? { ...each, protect: each.protect || order.protect, lapsesAt: each.lapsesAt && order.lapsesAt }
        : each,
    );
  const known = new Set(kept.map(({ node }) => node));
  const added = nodes
    .filter((node) => !known.has(node))
    .map((node): Restart => ({
      node,
      ...order,
      id: newId(),
      state: 'waiting',
      obstacles: ['It has just been asked for'],
      waitsFor: [],
    }));
  return { ...before, restarts: [...kept, ...added] };
}

export function withoutRestarts(before: Round, nodes: readonly string[]): Round {
  return { ...before, restarts: before.restarts.filter(({ node }) => !nodes.includes(node)) };
}

export function reportOn({ restarts, isUnlevel }: Round, only?: readonly string[]): Restarts {
  return {
    restarts: restarts.filter(({ node }) => only?.includes(node) ?? true).map((each) => restartReport.parse(each)),
    tidying: isUnlevel,
  };
}
