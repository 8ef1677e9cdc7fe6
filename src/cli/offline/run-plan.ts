import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { trialRules } from '../../autoscaling/trial-rules.ts';
import { AFFINITY_ATTRIBUTES, nodeAttribute } from '../../cluster/attributes.ts';
import type { MoveReplica, ReplicaChange } from '../../cluster/change.ts';
import type { Cluster } from '../../cluster/cluster.ts';
import { applyWhatIf } from '../../cluster/what-if.ts';
import { zoneAttributes, ZoneUnclear, type ZoneHints } from '../../cluster/zones.ts';
import { InvalidInput, messageOf } from '../../lib/errors.ts';
import type { JsonObject } from '../../lib/json.ts';
import { attributesNeeded, placementWarnings } from '../../placement/compile.ts';
import { finish, planAll } from '../../placement/planner.ts';
import { endState, planRequest, type PlanningInput } from '../../placement/planning-input.ts';
import { findViolations, violationJson } from '../../placement/policy/violations.ts';
import { parseRules } from '../../placement/rules.ts';
import { findSlips } from '../../risks/slips.ts';
import { readInput } from '../input-file.ts';
import { print, printable, printJson } from '../output.ts';
import { planReport } from './plan-report.ts';
import { notesOn, parseSnapshot } from './snapshot-file.ts';

export interface PlanFlags {
  readonly autoscaling?: string;
  readonly addNodes?: number;
  readonly like?: string;
  readonly zone?: string;
  readonly lose?: readonly string[];
  readonly loseZone?: readonly string[];
  readonly zoneAttribute?: string;
  readonly json?: boolean;
}

export async function runPlan(file: string, flags: PlanFlags): Promise<void> {
  if (flags.addNodes === undefined && (flags.like ?? flags.zone) !== undefined)
    throw new InvalidInput('--like and --zone describe new nodes, so give --add-nodes too.');
  const { saved, warnings } = await load(file, flags.autoscaling);
  const { rules } = saved;
  const hints = { attribute: flags.zoneAttribute, inRules: attributesNeeded(saved.cluster, rules) };
  const { cluster, shownAttributes } = imagine(saved.cluster, flags, hints);
  const planningInput = { ...saved, cluster };

  const startedAt = performance.now();
  const { changes, unplaced } = finish(planAll(planRequest(planningInput)));
  const planMs = Number((performance.now() - startedAt).toFixed(1));
  const after = endState(planningInput, changes);
  const [violationsBefore, violationsAfter] = [findViolations(cluster, rules), findViolations(after, rules)];

  const all = [
    ...warnings,
    ...placementWarnings(cluster, rules),
    ...absentAttributes(saved.cluster, hints.inRules),
    ...findSlips({ ...saved.cluster, readings: new Map() }, { placement: rules, triggers: [] }).map(
      ({ message }) => message,
    ),
  ];
  for (const warning of new Set(all)) console.error(printable([`warning: ${warning}`]));
  if (!flags.json) {
    const outcome = { changes, unplaced, after, violationsBefore, violationsAfter, planMs };
    return print(printable(planReport({ saved, before: cluster, shownAttributes, ...outcome })));
  }
  for (const { message } of unplaced) console.error(printable(`warning: ${message}`.split('\n')));
  const plan = {
    violationsBefore: violationsBefore.map(violationJson),
    violationsAfter: violationsAfter.map(violationJson),
    planMs,
    operations: changes.map(operationJson),
  };
  return printJson(plan);
}

async function load(
  file: string,
  rulesFile: string | undefined,
): Promise<{ saved: PlanningInput; warnings: string[] }> {
  const { snapshot, own } = await readInput(file, (text) => {
    const snapshot = parseSnapshot(text);
    return { snapshot, own: rulesFile === undefined ? parseRules({ ...snapshot.config }) : undefined };
  });
  const { cluster, config, inFlight, defaultPlugin } = snapshot;
  const { rules, warnings } =
    own ??
    (await readInput(rulesFile ?? file, (text) => trialRules(parseRelaxedJson(text), config as JsonObject, cluster)));
  return {
    saved: { cluster, inFlight, rules: { ...rules, defaultPlugin } },
    warnings: [...notesOn(snapshot), ...warnings],
  };
}

function imagine(saved: Cluster, flags: PlanFlags, hints: ZoneHints) {
  try {
    const cluster = applyWhatIf(saved, { ...flags, loseZones: flags.loseZone }, hints);
    const ruled = [...hints.inRules].filter((name) => name.startsWith('sysprop.'));
    return { cluster, shownAttributes: [...new Set([...zoneAttributes(saved, hints), ...ruled])] };
  } catch (error) {
    throw new InvalidInput(`${messageOf(error)}${error instanceof ZoneUnclear ? ' Give --zone-attribute.' : ''}`);
  }
}

function absentAttributes(cluster: Cluster, needed: ReadonlySet<string>): string[] {
  const nodes = [...cluster.liveNodes.keys()];
  return [...needed]
    .filter((name) => /^(sysprop\.|metrics:)/.test(name) && !Object.values<string>(AFFINITY_ATTRIBUTES).includes(name))
    .filter((name) => nodes.every((node) => nodeAttribute(cluster, node, name) === undefined))
    .map((name) => `No node in the snapshot has ${name}. If the nodes do, take one with --attribute ${name}.`);
}

/** Only the published fields, in their published order. */
function operationJson(change: Partial<Omit<MoveReplica, 'action'>> & Pick<ReplicaChange, 'action'>): object {
  const { action, collection, shard, replica, type, sourceNode, targetNode, reason } = change;
  return { action, collection, shard, replica, type, sourceNode, targetNode, reason };
}
