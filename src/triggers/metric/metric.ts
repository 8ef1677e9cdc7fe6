import { z } from 'zod';
import { isAmong } from '../../cluster/aliases.ts';
import { nodeAttribute } from '../../cluster/attributes.ts';
import type { ChangeInFlight } from '../../cluster/change.ts';
import { shardLabel, type Cluster } from '../../cluster/cluster.ts';
import { liveNodeNames } from '../../cluster/live-nodes.ts';
import { replicasByNode } from '../../cluster/occupancy.ts';
import { numeric } from '../../lib/lenient-values.ts';
import { listed } from '../../lib/words.ts';
import { extremeGauges } from '../load/gauges.ts';
import { inFlux, shardHint, type LoadIntent, type Relief, type RequestedOp } from '../load/intent.ts';
import { DEFAULT_RATE_METRIC, rounded } from '../load/parameters.ts';
import type { DueEvent, TriggerType } from '../trigger.ts';
import { breach, excessOf, followBreach, type MetricBreach } from './breach.ts';
import { metricParameters, metricWarnings, responseOf, unitOf, type MetricParameters } from './parameters.ts';

const MOST_FRUITLESS_CHANGES = 2;
const MOST_MOVES_REMEMBERED = 200;

const state = z.object({
  /** What was watched. An edit of it starts afresh. */
  watch: z.string(),
  breaches: z.array(breach),
  movedOff: z.array(z.tuple([z.string(), z.string()])),
});
type MetricState = z.infer<typeof state>;

type TimedBreach = MetricBreach & { readonly since: number; readonly value: number };

/** Nodes whose value has stayed out of bounds for the whole of `waitFor`. Each gets one change, then a fresh look. */
export const metric: TriggerType<MetricParameters, MetricState> = {
  event: 'metric',
  parameters: metricParameters,
  state,
  finishesPlan: true,
  needs: ({ attribute }) => ({ attributes: [attribute], coreMetrics: [DEFAULT_RATE_METRIC] }),
  warnings: metricWarnings,

  check(config, stored, context) {
    const { cluster, now, waitForMs, inFlight } = context;
    const { attribute, above, below } = config;
    const watch = JSON.stringify([attribute, above, below, config.preferredOperation]);
    const previous = stored?.watch === watch ? stored : { breaches: [], movedOff: [] };
    const known = new Map(previous.breaches.map((each) => [each.node, each]));
    const values = readValues(cluster, attribute);
    const changing = inFlux(cluster, inFlight);
    const watched = watchedNodes(config, cluster);

    const isOfNote = (node: string) => known.has(node) || excessOf(values.get(node) ?? NaN, config) !== undefined;
    const breaches = watched.filter(isOfNote).flatMap((node) => {
      // ZooKeeper tells the number of cores, so it is never out of date.
      const takenAt = attribute === 'cores' ? undefined : cluster.readings.get(node)?.takenAt;
      const sighting = { node, value: values.get(node), takenAt, isInFlux: changing.has(node) };
      return followBreach(known.get(node), sighting, config, context) ?? [];
    });
    const timed = breaches.flatMap(({ since, ...rest }): TimedBreach[] => {
      const value = values.get(rest.node);
      return since === undefined || value === undefined || changing.has(rest.node) ? [] : [{ ...rest, since, value }];
    });
    const due = timed.filter(({ since }) => now - since >= waitForMs);
    const movedOff = rememberMoves(previous.movedOff, inFlight, known);
    const read = new Float64Array(watched.map((node) => values.get(node) ?? NaN));
    return {
      state: { watch, breaches, movedOff },
      gauges: extremeGauges(read, (index) => watched[index], { unit: unitOf(config), above, below }),
      countdowns: timed
        .filter(({ since }) => now - since < waitForMs)
        .map((each) => ({ subject: each.node, summary: inWords(each, config), dueAt: each.since + waitForMs })),
      due: due.length > 0 ? metricEvent(due, config, roomOn(values, changing, config), movedOff) : undefined,
    };
  },

  settle(_config, previous, { subjects }) {
    const restarted = (each: MetricBreach): MetricBreach =>
      subjects.includes(each.node) ? { ...each, since: undefined, progress: each.progress && 'tried' } : each;
    return { ...previous, breaches: previous.breaches.map(restarted) };
  },
};

const spelledNumber = numeric(z.number());

function readValues(cluster: Cluster, attribute: string): Map<string, number> {
  const values = new Map<string, number>();
  for (const node of cluster.liveNodes.keys()) {
    const read = nodeAttribute(cluster, node, attribute);
    const value = typeof read === 'string' ? spelledNumber.safeParse(read).data : read;
    if (value !== undefined && Number.isFinite(value)) values.set(node, value);
  }
  return values;
}

function watchedNodes({ node, collection, shard }: MetricParameters, cluster: Cluster): string[] {
  const live = liveNodeNames(cluster);
  if (node !== undefined) return live.filter((name) => name === node);
  if (collection === undefined) return live;
  const holders = [...cluster.collections.values()].filter((each) => isAmong([collection], each)).map(replicasByNode);
  const isWatched = (replica: { shard: string }) => (shard ?? replica.shard) === replica.shard;
  return live.filter((name) => holders.some((byNode) => byNode.get(name)?.some(isWatched)));
}

/** A breach that travels with a replica would otherwise send it back and forth between two nodes. */
function rememberMoves(
  previous: MetricState['movedOff'],
  inFlight: readonly ChangeInFlight[],
  breaches: ReadonlyMap<string, MetricBreach>,
): MetricState['movedOff'] {
  const moves = [...previous];
  for (const change of inFlight) {
    if (change.action !== 'MOVEREPLICA' || !breaches.has(change.sourceNode)) continue;
    const [label, source] = [shardLabel(change), change.sourceNode];
    if (!moves.some(([shard, node]) => shard === label && node === source)) moves.push([label, source]);
  }
  return moves.slice(-MOST_MOVES_REMEMBERED);
}

function roomOn(values: ReadonlyMap<string, number>, changing: ReadonlySet<string>, config: MetricParameters) {
  const { step } = responseOf(config);
  const bound = step > 0 ? config.above : config.below;
  const room = new Map<string, number>();
  for (const [node, value] of values) {
    if (excessOf(value, config) || changing.has(node)) continue;
    room.set(node, step === 0 || bound === undefined ? Infinity : (bound - value) / step);
  }
  return room;
}

function metricEvent(
  due: readonly TimedBreach[],
  config: MetricParameters,
  room: LoadIntent['room'],
  movedOff: MetricState['movedOff'],
): DueEvent {
  const { collection, shard, preferredOperation: action } = config;
  const requestedOps = due.map(({ node }): RequestedOp => ({
    action,
    hints: { SRC_NODE: [node], ...scopeHint(config) },
  }));
  const isPlanned = action === 'MOVEREPLICA' || action === 'ADDREPLICA';
  const relieve = due.flatMap((each): Relief[] =>
    isPlanned
      ? [{ node: each.node, action, reason: inWords(each, config), whyHopeless: whyHopeless(each, config) }]
      : [],
  );
  return {
    eventTime: Math.min(...due.map(({ since }) => since)),
    urgency: 'load',
    subjects: due.map(({ node }) => node),
    summary: listed(
      due.map((each) => inWords(each, config)),
      3,
    ),
    properties: {
      metric: config.metric,
      node: Object.fromEntries(due.map(({ node, value }) => [node, value])),
      preferredOperation: action.toLowerCase(),
      ...(collection !== undefined && { collection }),
      ...(shard !== undefined && { shard }),
      requestedOps,
    },
    intent: {
      kind: 'load',
      scope: { collections: collection === undefined ? [] : [collection], shard },
      burden: responseOf(config).burden,
      rateMetric: DEFAULT_RATE_METRIC,
      room,
      movedOff,
      relieve,
      unsupportedOps: isPlanned ? [] : requestedOps,
    },
  };
}

function scopeHint({ collection, shard }: MetricParameters): RequestedOp['hints'] {
  if (collection === undefined) return {};
  return shard === undefined ? { COLL: [collection] } : shardHint({ collection, shard });
}

function whyHopeless({ side, fruitlessChanges }: MetricBreach, config: MetricParameters): string | undefined {
  const { step } = responseOf(config);
  if (config.preferredOperation === 'MOVEREPLICA' && (side === 'above' ? step < 0 : step > 0))
    return 'Moving a replica away would only take it further from its bound';
  if (fruitlessChanges < MOST_FRUITLESS_CHANGES) return undefined;
  return `The last ${MOST_FRUITLESS_CHANGES} changes brought no improvement, so no more are made while this breach lasts. Look for another cause on the node, or change the bound`;
}

function inWords({ node, side, value }: TimedBreach, config: MetricParameters): string {
  return `${config.metric} on ${node} is ${rounded(value)}, ${side} ${config[side]}`;
}
