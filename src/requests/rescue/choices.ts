import type { Replica } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';
import { leadingType } from '../../cluster/replica-type.ts';
import { counted, listed } from '../../lib/words.ts';
import type { ShardView } from '../../operations/observation.ts';
import type { RejoinElection, RescueShard, RescueSource } from '../../operations/operation.ts';
import { candidatesOf, digestOf, fitCandidatesOf, isBehind, situationOf } from '../../operations/rescue/survivors.ts';
import { isUpToDate } from '../../operations/safety.ts';
import type { RescueChoice } from '../../responses/rescue.ts';
import type { FoundBackup } from './backup.ts';
import { survivorsOf, type Survey } from './survey.ts';

/** A choice as it is shown, and the operation that its confirmation orders. */
export interface Offer {
  readonly choice: RescueChoice;
  readonly operation?: RejoinElection | RescueShard | undefined;
}

/** `node` is where the rules would put the restored replica, if anywhere. */
export type PlacedBackup = FoundBackup & { readonly node: string | undefined };

const REASON = 'an operator confirmed it';

/** Pure. A confirmation is a digest of all that was shown with its choice, so it fits no other choice or moment. */
export function offersFor(survey: Survey, backup: PlacedBackup | undefined): Offer[] {
  const { view, cores } = survey;
  const offers =
    fitCandidatesOf(view, cores).length > 0
      ? [election(survey)]
      : [
          ...bringBack(view),
          ...staleReplicas(survey),
          ...pullReplicas(survey),
          ...(backup ? [fromBackup(survey, backup)] : []),
        ];
  const shown = [situationOf(view, cores), survivorsOf(survey), backup?.location, backup?.repository];
  return offers.map(({ choice, operation }) => ({
    choice: operation ? { ...choice, confirm: digestOf([shown, choice]) } : choice,
    operation,
  }));
}

export function newLeaderType({ shard, collection }: ShardView): 'NRT' | 'TLOG' {
  const wantsTlog = shard.replicas.some(canLead) ? leadingType(shard) === 'TLOG' : collection.wantedReplicas.TLOG > 0;
  return wantsTlog ? 'TLOG' : 'NRT';
}

function election({ view, cores }: Survey): Offer {
  const fit = fitCandidatesOf(view, cores).sort(byName);
  const counts = new Set(fit.map(({ core }) => cores.get(core)?.documents ?? null));
  return {
    choice: {
      kind: 'election',
      summary: `Restart the election, for ${fit.map(({ name }) => name).join(' or ')} to win.`,
      documents: counts.size === 1 ? ([...counts][0] ?? null) : null,
      loses: 'Nothing.',
      steps: [],
    },
    operation: { action: 'REJOINELECTION', collection: view.collection.name, shard: view.shard.name, reason: REASON },
  };
}

function bringBack(view: ShardView): Offer[] {
  const complete = view.shard.replicas.filter((each) => canLead(each) && isUpToDate(view, each)).sort(byName);
  return complete.map(({ name, node, core }) => ({
    choice: {
      kind: 'bringBack',
      summary: `Bring back ${name}, which has every update.`,
      documents: null,
      loses: 'Nothing, if its disk is intact.',
      steps: view.liveNodes.has(node)
        ? [
            `On ${node}, read in Solr's log why the core ${core} does not answer.`,
            'Put that right, and restart Solr there.',
          ]
        : [
            `Start Solr as ${node}, with the folder ${core} in its Solr home.`,
            'If the machine is gone, attach its disk to another, and start Solr there with the same SOLR_HOST and SOLR_PORT.',
          ],
    },
  }));
}

function staleReplicas(survey: Survey): Offer[] {
  const { view, cores } = survey;
  const candidates = candidatesOf(view, cores);
  const absent = view.shard.replicas.filter((each) => canLead(each) && !candidates.includes(each));
  return withCounts(survey, candidates).map(({ replica, documents }) => {
    const others = view.shard.replicas.filter((each) => each !== replica && !absent.includes(each));
    const overwritten = others.length > 0 ? ` ${namesOf(others)} will copy its index, and lose what it lacks.` : '';
    const steps = stepsToStop(candidates.filter((other) => isBehind(view, replica, other)));
    return {
      choice: {
        kind: 'replica',
        summary: `Make ${replica.name} on ${replica.node} the leader, with ${counted(documents, 'document')}.`,
        documents,
        loses: `The updates that it missed, whose number Solr does not record.${overwritten}${removalOf(absent)}`,
        steps,
      },
      operation:
        steps.length > 0 ? undefined : rescueOf(survey, absent, { kind: 'replica', replica: replica.name, documents }),
    };
  });
}

function pullReplicas(survey: Survey): Offer[] {
  const { view, cores } = survey;
  const { replicas } = view.shard;
  const [type, steps] = [newLeaderType(view), stepsToStop(candidatesOf(view, cores))];
  return withCounts(
    survey,
    replicas.filter((each) => !canLead(each)),
  ).flatMap(({ replica: { name, node, core }, documents }) => {
    const dataDir = cores.get(core)?.dataDir;
    if (dataDir === undefined) return [];
    const from = { kind: 'pull', replica: name, documents, dataDir, node, type } as const;
    return {
      choice: {
        kind: 'pull',
        summary: `Open the index of the PULL replica ${name}, in ${dataDir} on ${node}, as a new ${type} leader, with ${counted(documents, 'document')}.`,
        documents,
        loses: `The updates since it last copied a commit.${removalOf(replicas)} The shard answers no queries until it has its leader.`,
        steps,
      },
      operation: steps.length > 0 ? undefined : rescueOf(survey, replicas, from),
    };
  });
}

function fromBackup(survey: Survey, { title, takenAt, node, ...backup }: PlacedBackup): Offer {
  const { view, cores } = survey;
  const steps = [
    ...stepsToStop(candidatesOf(view, cores)),
    ...(node === undefined ? ['Add a node: the placement rules allow the replica on none of the live ones.'] : []),
  ];
  return {
    choice: {
      kind: 'backup',
      summary: `Restore the shard from ${title}, into a new replica.`,
      documents: null,
      loses: `Every update since ${takenAt ?? 'the backup'}, and any that is sent before the restore ends, so pause indexing. Until then queries may find the shard empty.${removalOf(view.shard.replicas)}`,
      steps,
    },
    operation:
      steps.length > 0 || node === undefined
        ? undefined
        : rescueOf(survey, view.shard.replicas, { kind: 'backup', ...backup, node, type: newLeaderType(view) }),
  };
}

function rescueOf({ view, cores }: Survey, removed: readonly Replica[], from: RescueSource): RescueShard {
  const shard = { collection: view.collection.name, shard: view.shard.name };
  const remove = removed.map(({ name }) => name);
  return { action: 'RESCUESHARD', ...shard, reason: REASON, situation: situationOf(view, cores), remove, from };
}

/** The fullest first. */
function withCounts({ cores }: Survey, replicas: readonly Replica[]) {
  return replicas
    .toSorted(byName)
    .flatMap((replica) => {
      const documents = cores.get(replica.core)?.documents;
      return documents === undefined ? [] : { replica, documents };
    })
    .sort((a, b) => b.documents - a.documents);
}

function stepsToStop(rivals: readonly Replica[]): string[] {
  const stops = rivals
    .toSorted(byName)
    .map(({ name, node }) => `Stop Solr on ${node}, since Solr would elect ${name} first.`);
  return stops.length > 0 ? [...stops, 'Then ask for the choices again.'] : [];
}

function removalOf(replicas: readonly Replica[]): string {
  return replicas.length > 0 ? ` The shard loses ${namesOf(replicas)}, whose files the daemon leaves on disk.` : '';
}

function namesOf(replicas: readonly Replica[]): string {
  return listed(
    replicas.toSorted(byName).map(({ name }) => name),
    Infinity,
  );
}

function byName(a: Replica, b: Replica): number {
  return a.name < b.name ? -1 : 1;
}
