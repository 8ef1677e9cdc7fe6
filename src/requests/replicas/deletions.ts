import { afterChanges } from '../../cluster/after-changes.ts';
import { deletionOf, describeChange, leavingBy, type DeleteReplica } from '../../cluster/change.ts';
import { shardLabel, type Replica } from '../../cluster/cluster.ts';
import { isInTransition } from '../../cluster/health.ts';
import type { ShardView } from '../../operations/observation.ts';
import { completeCopies } from '../../operations/safety.ts';
import { Draft } from '../../placement/planners/draft.ts';
import { draftDelete } from '../../placement/planners/unload.ts';
import { planRequest, type PlanningInput } from '../../placement/planning-input.ts';
import { pluginVeto } from '../../placement/plugins/vetoes.ts';
import type { JobContext } from '../job.ts';

/** The deletes of one request, each judged with those before it and those that the executor already has. */
export class Deletions {
  readonly operations: DeleteReplica[] = [];
  private readonly views = new Map<string, ShardView | undefined>();
  private readonly isLeaving: (replica: Replica) => boolean;

  static async open(context: JobContext, planningInput: PlanningInput, reason: string): Promise<Deletions> {
    return new Deletions(context, planningInput, await context.compute(Draft.open(planRequest(planningInput))), reason);
  }

  private constructor(
    private readonly context: JobContext,
    private readonly planningInput: PlanningInput,
    private readonly draft: Draft,
    private readonly reason: string,
  ) {
    this.isLeaving = leavingBy(planningInput.inFlight);
  }

  /** Adds the replica's delete, or says why it may not go. */
  async add(replica: Replica): Promise<string | undefined> {
    const change = deletionOf(replica, this.reason);
    const obstacle = (await this.whyUnsafe(replica)) ?? this.whyVetoed(change);
    if (obstacle) return `Cannot ${describeChange(change)}: ${obstacle}.`;
    const refused = draftDelete(this.draft, replica, this.reason);
    if (!refused) this.operations.push(change);
    return refused?.refusal;
  }

  /** Safety rules 1 and 4. Only a fresh read has the terms that tell which replicas have missed updates. */
  private async whyUnsafe(replica: Replica): Promise<string | undefined> {
    if (this.isLeaving(replica)) return 'another operation is changing that replica';
    const label = shardLabel(replica);
    if (!this.views.has(label)) this.views.set(label, await this.context.source.readShard(replica));
    const view = this.views.get(label);
    if (!view) return 'the shard no longer exists';
    if (isInTransition(view.collection, view.shard)) return 'the shard is being split or restored';
    const isDeleted = leavingBy(
      [...this.planningInput.inFlight, ...this.operations].filter(({ action }) => action === 'DELETEREPLICA'),
    );
    if (completeCopies(view, undefined).some((copy) => copy.name !== replica.name && !isDeleted(copy)))
      return undefined;
    return 'the shard would be left without a usable, up-to-date replica that can lead';
  }

  /** The draft knows only live nodes, and Solr's plugin goes by the records on dead ones too. */
  private whyVetoed(change: DeleteReplica): string | undefined {
    const { cluster, inFlight } = this.planningInput;
    const { model } = this.draft;
    if (!model.constraints.some((rule) => rule.kind === 'co-location' && rule.secondary === change.collection)) return;
    return pluginVeto(afterChanges(cluster, [...inFlight, ...this.operations]), model, change, 'delete');
  }
}
