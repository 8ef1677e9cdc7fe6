import { nodeAttribute } from '../../cluster/attributes.ts';
import type { ReplicaChange, Unplaced } from '../../cluster/change.ts';
import { shardLabel, type Cluster } from '../../cluster/cluster.ts';
import { replicaCounts } from '../../cluster/occupancy.ts';
import { copiedBytes } from '../../cluster/readings.ts';
import { counted, inBytes } from '../../lib/words.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import { describeViolation, type Violation } from '../../placement/policy/violations.ts';
import { section, table } from '../output.ts';

const MOST_VIOLATIONS_LISTED = 20;
const VERBS = { ADDREPLICA: 'add', MOVEREPLICA: 'move', DELETEREPLICA: 'delete' };

export interface PlanOutcome {
  /** As the snapshot has it. */
  readonly saved: PlanningInput;
  /** With the what-ifs applied. */
  readonly before: Cluster;
  readonly after: Cluster;
  readonly shownAttributes: readonly string[];
  readonly changes: readonly ReplicaChange[];
  readonly unplaced: readonly Unplaced[];
  readonly violationsBefore: readonly Violation[];
  readonly violationsAfter: readonly Violation[];
  readonly planMs: number;
}

/** The plan for a person. The summary comes last, where a terminal leaves it in view. */
export function planReport(outcome: PlanOutcome): string[] {
  return [
    ...nodeTable(outcome),
    ...section('Violations before', inWords(outcome.violationsBefore)),
    ...section('Operations', operationTable(outcome)),
    ...section('Could not be placed', [...new Set(outcome.unplaced.map(({ message }) => message))]),
    ...section('Violations after', inWords(outcome.violationsAfter)),
    '',
    ...summary(outcome),
  ];
}

function nodeTable({ saved, before, after, shownAttributes }: PlanOutcome): string[] {
  const nodes = new Set([
    ...saved.cluster.liveNodes.keys(),
    ...before.liveNodes.keys(),
    ...replicaCounts(before).keys(),
  ]);
  const described = [...nodes].map((node) => {
    const source = before.liveNodes.has(node) ? before : saved.cluster;
    return { node, attributes: shownAttributes.map((name) => String(nodeAttribute(source, node, name) ?? '')) };
  });
  const { compare } = new Intl.Collator('en', { numeric: true });
  described.sort((a, b) => compare(a.attributes.join(' '), b.attributes.join(' ')) || compare(a.node, b.node));
  const change = (node: string, attribute: string) => {
    const [from, to] = [before, after].map((cluster) => nodeAttribute(cluster, node, attribute));
    if (typeof from !== 'number' || typeof to !== 'number') return '';
    const [was, is] = [from, to].map((value) => value.toFixed(attribute === 'cores' ? 0 : 1));
    return was === is ? `${was}` : `${was} -> ${is}`;
  };
  return table([
    ['Node', ...shownAttributes.map((name) => name.replace(/^sysprop\./, '')), 'Replicas', 'Free GB', 'Note'],
    ...described.map(({ node, attributes }) => [
      node,
      ...attributes,
      change(node, 'cores'),
      change(node, 'freedisk'),
      noteOn(node, saved.cluster, before),
    ]),
  ]);
}

function noteOn(node: string, saved: Cluster, imagined: Cluster): string {
  const live = imagined.liveNodes.get(node);
  if (!live) return saved.liveNodes.has(node) ? 'lost' : 'not live';
  if (!saved.liveNodes.has(node)) return 'new';
  return live.holdsData ? '' : 'data:off';
}

function operationTable({ before, changes }: PlanOutcome): string[] {
  return table([
    ['Action', 'Shard', 'Type', 'From', 'To', 'Size', 'Reason'],
    ...changes.map((change) => {
      const bytes = copiedBytes(before, change);
      return [
        VERBS[change.action],
        shardLabel(change),
        change.type,
        change.action === 'ADDREPLICA' ? '' : change.sourceNode,
        change.action === 'DELETEREPLICA' ? '' : change.targetNode,
        bytes === undefined ? '' : inBytes(bytes),
        change.reason,
      ];
    }),
  ]);
}

function inWords(violations: readonly Violation[]): string[] {
  const more = violations.length - MOST_VIOLATIONS_LISTED;
  const listed = violations.slice(0, MOST_VIOLATIONS_LISTED).map(describeViolation);
  return more > 0 ? [...listed, `And ${more} more; --json lists them all.`] : listed;
}

function summary({
  saved,
  before,
  changes,
  unplaced,
  violationsBefore,
  violationsAfter,
  planMs,
}: PlanOutcome): string[] {
  const sizes = changes.map((change) => copiedBytes(before, change));
  const unknown = sizes.filter((bytes) => bytes === undefined).length;
  const total = inBytes(sizes.reduce((sum: number, bytes) => sum + (bytes ?? 0), 0));
  const copying =
    unknown === sizes.length ? '' : `, copying ${total}${unknown > 0 ? ` and ${unknown} of unknown size` : ''}`;
  return [
    `${changes.length === 0 ? 'No operations' : counted(changes.length, 'operation')}${copying}. Planned in ${planMs} ms.`,
    `Violations: ${violationsBefore.length} before, ${violationsAfter.length} after.`,
    ...(unplaced.length > 0 ? [`${counted(unplaced.length, 'replica')} could not be placed.`] : []),
    ...(saved.inFlight.length > 0
      ? [`Counted as done: ${counted(saved.inFlight.length, 'operation')} in flight.`]
      : []),
  ];
}
