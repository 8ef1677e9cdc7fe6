import { z } from 'zod';
import { groupBy } from '../lib/group-by.ts';
import type { Notification, NotificationContext } from '../listeners/listener.ts';
import type { Operation, OperationResult } from '../operations/operation.ts';

// Together these keep an entry far below what a znode takes, whatever the plan or an extension holds.
const OPERATIONS_BYTES = 100_000;
const LIST_BYTES = 16_000;
const MEMBERS_BYTES = 32_000;
const TEXT_CHARACTERS = 4000;

const PLANNED = 'planned';

const members = z.array(z.tuple([z.string(), z.unknown()]));
type Members = z.infer<typeof members>;

/** Loose, so that an operation keeps whatever its kind has. */
const recordedOperation = z.looseObject({
  action: z.string(),
  /** `planned` until the operation has a result. */
  outcome: z.string(),
  message: z.string().optional(),
});
export type RecordedOperation = z.infer<typeof recordedOperation>;

const recordedContext = z.object({
  before: z.array(z.string()),
  after: z.array(z.string()),
  collections: z.array(z.string()),
  operations: z.array(recordedOperation),
  /** Counts every operation, also those that `operations` had no room for. */
  outcomes: z.record(z.string(), z.number()),
  unplaced: z.array(z.string()),
  reports: members,
});

export const historyEntry = z.object({
  id: z.string(),
  time: z.number().min(0).max(8.64e15),
  stage: z.string(),
  event: z.object({
    id: z.string(),
    source: z.string(),
    eventType: z.string(),
    eventTime: z.number(),
    summary: z.string(),
    properties: members,
  }),
  actionName: z.string().optional(),
  message: z.string().optional(),
  error: z.string().optional(),
  context: recordedContext.optional(),
});
export type HistoryEntry = z.infer<typeof historyEntry>;

/** A copy of bounded size that later changes to the plan do not reach. */
export function entryFor(id: string, notification: Notification): HistoryEntry {
  const { stage, event, time, actionName, message, error, context } = notification;
  // Checked now, because one bad entry would make its whole segment unreadable.
  return historyEntry.parse({
    id,
    time,
    stage,
    event: { ...event, summary: cut(event.summary), properties: fitMembers(Object.entries(event.properties)) },
    actionName: actionName && cut(actionName),
    message: message && cut(message),
    error: error && cut(error),
    context: context && contextFor(context),
  });
}

export function bytesOf(value: unknown): number {
  return Buffer.byteLength(JSON.stringify(value));
}

interface Pair {
  readonly operation: Operation;
  readonly result: OperationResult | undefined;
}

function contextFor(context: NotificationContext): HistoryEntry['context'] {
  const pairs = withResults(context);
  const outcomes = new Map<string, number>();
  for (const { result } of pairs) {
    const outcome = result?.outcome ?? PLANNED;
    outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
  }
  // When not all fit, those that went wrong matter most.
  const wentWrong = ({ result }: Pair) => result?.outcome === 'failed' || result?.outcome === 'refused';
  const byInterest = pairs.filter(wentWrong).concat(pairs.filter((pair) => !wentWrong(pair)));
  const kept = new Set(fit(byInterest, OPERATIONS_BYTES, recorded));
  const unplaced = context.unplaced.map(({ message }) => cut(message));
  return {
    before: fit(context.before, LIST_BYTES),
    after: fit(context.after, LIST_BYTES),
    collections: fit(new Set(pairs.map(({ operation }) => operation.collection)), OPERATIONS_BYTES),
    operations: plain(pairs.filter((pair) => kept.has(pair)).map(recorded)) as RecordedOperation[],
    outcomes: Object.fromEntries(outcomes),
    unplaced: fit(unplaced, LIST_BYTES),
    reports: fitMembers([...context.reports]),
  };
}

function recorded({ operation, result }: Pair): RecordedOperation {
  if (!result) return { ...operation, outcome: PLANNED };
  return { ...operation, id: result.id, outcome: result.outcome, message: cut(result.message) };
}

/** The plan's operations, then any that were carried out without being in it. */
function withResults({ operations, results }: NotificationContext): Pair[] {
  // Results are in the plan's order as a rule, which spares comparing thousands of operations by their text.
  const outOfStep = results.findIndex(({ operation }, place) => operation !== operations[place]);
  const unmatched = groupBy(outOfStep < 0 ? [] : results.slice(outOfStep), ({ operation }) =>
    JSON.stringify(operation),
  );
  const planned = operations.map((operation, place) => ({
    operation,
    result: outOfStep < 0 || place < outOfStep ? results[place] : unmatched.get(JSON.stringify(operation))?.shift(),
  }));
  return planned.concat([...unmatched.values()].flat().map((result) => ({ operation: result.operation, result })));
}

/** The first items, as many as fit. */
function fit<Item>(items: Iterable<Item>, bytes: number, asStored = (item: Item): unknown => item): Item[] {
  const kept: Item[] = [];
  for (const item of items) {
    bytes -= bytesOf(asStored(item)) + 1;
    if (bytes < 0) break;
    kept.push(item);
  }
  return kept;
}

function fitMembers(all: Members): Members {
  const shortened = all.flatMap(([key, given]): Members => {
    const value = plain(given);
    if (value === undefined) return [];
    if (bytesOf(value) <= LIST_BYTES) return [[key, value]];
    if (Array.isArray(value)) return [[key, fit(value, LIST_BYTES)]];
    return [[key, cut(typeof value === 'string' ? value : JSON.stringify(value))]];
  });
  // Smallest first, so that a large value cannot crowd out a small one.
  const bySize = [...shortened].sort((a, b) => bytesOf(a) - bytesOf(b));
  const kept = new Set(fit(bySize, MEMBERS_BYTES));
  return shortened.filter((member) => kept.has(member));
}

/** An extension may report anything, such as a value that contains itself. */
function plain(value: unknown): unknown {
  try {
    const text = JSON.stringify(value) as string | undefined;
    return text === undefined ? undefined : JSON.parse(text);
  } catch {
    return '(not JSON)';
  }
}

function cut(text: string): string {
  return text.length > TEXT_CHARACTERS ? `${text.slice(0, TEXT_CHARACTERS)}…` : text;
}
