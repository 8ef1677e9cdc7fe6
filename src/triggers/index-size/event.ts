import type { Instant, Shard } from '../../cluster/cluster.ts';
import { listed } from '../../lib/words.ts';
import type { DueEvent } from '../trigger.ts';
import type { Resize, SplitIntent } from './intent.ts';
import { breachInWords, type Size } from './measure.ts';
import { remedyFor, type IndexSizeParameters, type Side } from './parameters.ts';
import { smallestFirst } from './survey.ts';

/** A shard that is past a bound now. */
export interface SizeBreach extends Size {
  readonly label: string;
  readonly side: Side;
  readonly since: Instant;
  /** Why it is not split, although that is its operation. */
  readonly obstacle: string | undefined;
}

export interface FinishedSplit {
  /** The parent's label. */
  readonly label: string;
  readonly since: Instant;
  readonly children: readonly Shard[];
}

export function childrenSubject(parentLabel: string): string {
  return `the children of ${parentLabel}`;
}

export function describeBreach(parameters: IndexSizeParameters, breach: SizeBreach): string {
  const obstacle = breach.obstacle === undefined ? '' : `, and is not split: ${breach.obstacle}`;
  return `${breach.label} ${breachInWords(parameters, breach, breach.side)}${obstacle}`;
}

/** The event that changes the cluster. */
export function resizeEvent(
  parameters: IndexSizeParameters,
  due: readonly SizeBreach[],
  finished: readonly FinishedSplit[],
): DueEvent | undefined {
  if (due.length === 0 && finished.length === 0) return undefined;
  const breaches = inOrder(due);
  const resizes = breaches.flatMap((breach): Resize[] => {
    const action = remedyFor(parameters, breach.side);
    const reason = `it ${breachInWords(parameters, breach, breach.side)}`;
    return action ? [{ action, collection: breach.collection.name, shard: breach.shard.name, reason }] : [];
  });
  const requested = breaches.slice(0, parameters.maxOps).map((breach) => requestedOp(parameters, breach));
  return event(parameters, breaches, finished, requested, { resizes, unsupportedOps: [] });
}

/** The event that only tells listeners. It is kept apart, so that retrying a split does not repeat it. */
export function reportEvent(parameters: IndexSizeParameters, due: readonly SizeBreach[]): DueEvent | undefined {
  const smallest = new Map<string, SizeBreach[]>();
  const groups: [SizeBreach, SizeBreach?][] = [];
  for (const breach of inOrder(due)) {
    const smaller = smallest.get(breach.collection.name) ?? [];
    if (breach.side === 'above') groups.push([breach]);
    else smallest.set(breach.collection.name, [...smaller, breach].slice(0, 2));
  }
  for (const [first, second] of smallest.values()) if (first && second) groups.push([first, second]);
  if (groups.length === 0) return undefined;
  const named = groups.slice(0, parameters.maxOps);
  const requested = named.map(([first, second]) => requestedOp(parameters, first, second));
  const breaches = named.flat().filter((breach) => breach !== undefined);
  return event(parameters, breaches, [], requested, { resizes: [], unsupportedOps: requested });
}

/** As in Solr 8: big shards first, by falling document count, and then small ones by rising count. */
function inOrder(breaches: readonly SizeBreach[]): SizeBreach[] {
  const on = (wanted: Side) => breaches.filter(({ side }) => side === wanted);
  return [...on('above').sort((a, b) => smallestFirst(b, a)), ...on('below').sort(smallestFirst)];
}

function splitOptions({ splitMethod, splitFuzz, splitByPrefix }: IndexSizeParameters): SplitIntent['split'] {
  return { splitMethod, splitByPrefix, ...(splitFuzz > 0 && { splitFuzz }) };
}

function requestedOp(parameters: IndexSizeParameters, breach: SizeBreach, partner?: SizeBreach): object {
  const shards = partner ? [breach, partner] : [breach];
  const hints = {
    COLL_SHARD: shards.map(({ collection, shard }) => ({ first: collection.name, second: shard.name })),
    ...(breach.side === 'above' && { PARAMS: splitOptions(parameters) }),
  };
  return { action: parameters[`${breach.side}Op`], hints };
}

function event(
  parameters: IndexSizeParameters,
  breaches: readonly SizeBreach[],
  finished: readonly FinishedSplit[],
  requestedOps: readonly object[],
  work: Pick<SplitIntent, 'resizes' | 'unsupportedOps'>,
): DueEvent {
  const children = finished
    .flatMap((split) => split.children)
    .map(({ collection, name }) => ({ collection, shard: name }));
  const mendings = finished.map(({ label }) => childrenSubject(label));
  const sentences = [
    ...breaches.map((breach) => describeBreach(parameters, breach)),
    ...mendings.map((subject) => `${subject} are active, and are checked against the rules`),
  ];
  return {
    eventTime: Math.min(...[...breaches, ...finished].map(({ since }) => since)),
    urgency: 'split',
    subjects: [...breaches.map(({ label }) => label), ...mendings],
    summary: listed(sentences, 3),
    properties: { requestedOps, aboveSize: sizes(breaches, 'above'), belowSize: sizes(breaches, 'below') },
    intent: { kind: 'resizeShards', ...work, children, maxOps: parameters.maxOps, split: splitOptions(parameters) },
  };
}

function sizes(breaches: readonly SizeBreach[], wanted: Side): Record<string, string> {
  const byCore = breaches.filter(({ side }) => side === wanted).sort((a, b) => (a.core < b.core ? -1 : 1));
  return Object.fromEntries(
    byCore.map(({ core, documents, bytes }) => [core, `docs=${documents ?? 'unknown'}, bytes=${bytes ?? 'unknown'}`]),
  );
}
