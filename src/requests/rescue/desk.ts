import { shardLabel, type ShardRef } from '../../cluster/cluster.ts';
import { usableLeader } from '../../cluster/health.ts';
import type { Inspector } from '../../engine/inspector.ts';
import type { ShardView } from '../../operations/observation.ts';
import { whyLeftAlone } from '../../operations/rescue/survivors.ts';
import { byId, NONE, typeId } from '../../placement/ledger/ids.ts';
import { Draft } from '../../placement/planners/draft.ts';
import { planRequest, type PlanningInput } from '../../placement/planning-input.ts';
import type { Work } from '../../placement/work.ts';
import type { Log } from '../../ports/runtime.ts';
import type { RescueOptions, RescueProgress } from '../../responses/rescue.ts';
import type { Status } from '../../responses/status.ts';
import { RequestFailure } from '../job.ts';
import type { RequestQueue } from '../queue/queue.ts';
import { findBackup, type BackupName } from './backup.ts';
import { newLeaderType, offersFor, type Offer } from './choices.ts';
import { rescue } from './job.ts';
import { surveyShard, survivorsOf, type SurveyPorts } from './survey.ts';

const ID_PREFIX = 'rescue-';

export interface RescueQuestion extends ShardRef {
  readonly backup?: BackupName | undefined;
}

export interface RescueDeskOptions extends SurveyPorts {
  readonly queue: Pick<RequestQueue, 'submit' | 'progress'>;
  readonly inspector: Pick<Inspector, 'ask'>;
  readonly status: () => Pick<Status, 'requests'>;
  readonly paused: () => string | undefined;
  readonly dryRun: boolean;
  readonly newId: () => string;
  readonly log: Log;
}

/** Any instance's side of a rescue: it shows the choices, and queues the confirmed one for the leader. Throws `RequestFailure`. */
export class RescueDesk {
  constructor(private readonly options: RescueDeskOptions) {}

  async show(question: RescueQuestion): Promise<RescueOptions> {
    return (await this.look(question)).shown;
  }

  async order(question: RescueQuestion, confirm: string, caller: string): Promise<RescueProgress> {
    const { queue, paused, dryRun, newId, log } = this.options;
    const halt = dryRun ? 'this instance is a dry run' : paused();
    if (halt !== undefined) throw new RequestFailure(503, `Nothing was done: ${halt}.`);
    const label = shardLabel(question);
    const { shown, offers, collectionId } = await this.look(question);
    if (shown.leader !== null) throw new RequestFailure(409, `Nothing was done: ${shown.leader} leads ${label}.`);
    const { choice, operation } = offers.find((offer) => offer.choice.confirm === confirm) ?? {};
    if (!choice || !operation)
      throw new RequestFailure(
        409,
        `Nothing was done: the confirmation fits no choice for ${label} as it is now. Look at the choices again.`,
      );

    const id = ID_PREFIX + newId();
    const fields = { audit: true, caller, rescue: id, replicas: shown.replicas };
    log.warn(
      fields,
      `${caller} confirmed a rescue of ${label}. ${choice.summary} They were told that this loses: ${choice.loses}`,
    );
    const { collection, shard } = operation;
    const params = Object.entries({ collection, shard, collectionId, operation: JSON.stringify(operation) });
    await queue.submit({ action: rescue.action, params, caller, dryRun }, id);
    return { id, state: 'running', message: 'waiting for the leader to take it up' };
  }

  async progress(id: string): Promise<RescueProgress> {
    const progress = id.startsWith(ID_PREFIX) ? await this.options.queue.progress(id) : undefined;
    if (!progress) throw new RequestFailure(404, `There is no rescue '${id}'.`);
    if (progress.state !== 'ended') {
      const note = this.options.status().requests?.find(({ asyncId }) => asyncId === id)?.note;
      return { id, state: 'running', message: note ?? 'waiting for the leader to take it up' };
    }
    const { verdict } = progress;
    return verdict.ok
      ? { id, state: 'done', message: String(verdict.answer.message) }
      : { id, state: 'failed', message: verdict.message };
  }

  private async look({ backup: name, ...ref }: RescueQuestion) {
    const { solr, inspector } = this.options;
    const survey = await surveyShard(ref, this.options);
    const { view } = survey;
    const leader = usableLeader(view, view.shard)?.name ?? null;
    let offers: Offer[] = [];
    if (leader === null) {
      const obstacle = whyLeftAlone(view);
      if (obstacle) throw new RequestFailure(409, `${shardLabel(ref)} cannot be rescued: ${obstacle}.`);
      const backup = name && (await findBackup(name, view, solr));
      const node = backup && (await inspector.ask({}, (input) => homeFor(view, input), new AbortController().signal));
      offers = offersFor(survey, backup && { ...backup, node });
    }
    const shown = { ...ref, leader, replicas: survivorsOf(survey), choices: offers.map(({ choice }) => choice) };
    return { shown, offers, collectionId: view.collection.id };
  }
}

/** Where the rules put the shard's one new replica, once its present ones are gone. */
function* homeFor(view: ShardView, input: PlanningInput): Work<string | undefined> {
  const draft = yield* Draft.open(planRequest(input));
  const { inventory, ledger } = draft;
  const shard = inventory.shardId({ collection: view.collection.name, shard: view.shard.name });
  if (shard === NONE) return undefined;
  for (const { name } of view.shard.replicas) {
    const replica = inventory.replicaId(shard, 'name', name);
    if (replica !== NONE) ledger.move(replica, NONE);
  }
  const target = draft.bestTarget(shard, typeId(newLeaderType(view)), NONE);
  return target === NONE ? undefined : byId(inventory.nodes, target);
}
