import { computePlan } from '../../actions/compute-plan.ts';
import { opensAt } from '../../autoscaling/balance-window.ts';
import type { SchedulerProperties, TriggerConfig } from '../../autoscaling/config.ts';
import type { Cluster, Instant } from '../../cluster/cluster.ts';
import type { Controls } from '../../operations/controls.ts';
import type { Trust } from '../../operations/observation.ts';
import { whyLeadersStay } from '../../placement/planner.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { Term } from '../../ports/store.ts';
import { rebalance } from '../../triggers/rebalance.ts';
import type { DueEvent } from '../../triggers/trigger.ts';
import { isRequest, type Origin } from '../execution/journal.ts';
import { brakeOf, describeBrake } from './brake.ts';
import { whyPaused, type Control, type ControlRecord, type Decision } from './control.ts';

/** A dry run cures nothing, so the same event would otherwise be planned after every cooldown. */
const REHEARSE_EVERY_MS = 600_000;

/** What keeps the leader from acting: a pause, the brake, the balance window, and decisions on single plans. */
export class PauseAndBrake {
  private readonly rehearsals = new WeakMap<TriggerConfig, { subjects: string; at: Instant }>();

  constructor(
    private readonly record: ControlRecord,
    private readonly source: ClusterSource,
    private readonly term: Term,
  ) {}

  paused(): string | undefined {
    return whyPaused(this.record);
  }

  /** Why nothing may be done unasked: a pause, or the brake. */
  halted(): string | undefined {
    return this.paused() ?? this.braked();
  }

  /** Why an event may not start, or start more operations. */
  holdOf(event: DueEvent, trigger: TriggerConfig, { balanceWindow }: SchedulerProperties): string | undefined {
    const now = this.term.now();
    const halt = this.halted();
    if (halt) return halt;
    if (now < this.earliestFiring(trigger)) return 'waitFor has started afresh, now that the brake is off';
    const picture = this.source.picture();
    const restart = event.intent.kind === 'levelLeaders' && picture.ready && whyLeadersStay(picture.cluster);
    if (restart) return restart;
    const rehearsal = this.rehearsals.get(trigger);
    if (rehearsal?.subjects === event.subjects.join() && now - rehearsal.at < REHEARSE_EVERY_MS)
      return 'the dry run has just planned for it';
    const opening = balanceWindow && balances(event, trigger) ? opensAt(balanceWindow, now) : now;
    return opening > now ? `the balance window is closed until ${new Date(opening).toISOString()}` : undefined;
  }

  noteRehearsal(event: DueEvent, trigger: TriggerConfig): void {
    this.rehearsals.set(trigger, { subjects: event.subjects.join(), at: this.term.now() });
  }

  controlsFor(origin: Origin): Controls {
    const decision = this.decisionOn(origin.eventId);
    return {
      halted: this.paused() ?? (isRequest(origin) ? undefined : this.braked()),
      cancelled: decision?.verdict === 'cancelled' ? `${decision.by} cancelled the plan` : undefined,
      failsOnHold: isRequest(origin),
    };
  }

  trustFor(operationId: string): Trust | undefined {
    return this.record.current().value?.trusted?.find(({ operation }) => operation === operationId);
  }

  decisionOn(plan: string): Decision | undefined {
    return this.record.current().value?.decisions.find((decision) => decision.plan === plan);
  }

  /** Notes when the brake goes on and off, and takes a node out of the release once it is no longer lost. */
  async follow(cluster: Cluster): Promise<void> {
    const followed = (control: Control): Control => {
      const { engaged, lost } = brakeOf(cluster, control.brakeRelease);
      const { brake, brakeRelease } = control;
      const nodes = brakeRelease?.nodes.filter((node) => lost.includes(node)) ?? [];
      if (engaged === (brake?.engaged ?? false) && nodes.length === (brakeRelease?.nodes.length ?? 0)) return control;
      return {
        ...control,
        brake: engaged === (brake?.engaged ?? false) ? brake : { engaged, since: this.term.now() },
        brakeRelease: brakeRelease && nodes.length > 0 ? { ...brakeRelease, nodes } : undefined,
      };
    };
    const known = this.record.current().value;
    if (known && followed(known) !== known) await this.record.update(followed);
  }

  private braked(): string | undefined {
    const picture = this.source.picture();
    if (!picture.ready) return 'it is not known how many nodes are lost';
    const brake = brakeOf(picture.cluster, this.record.current().value?.brakeRelease);
    return brake.engaged ? describeBrake(brake) : undefined;
  }

  private earliestFiring({ waitForMs }: TriggerConfig): Instant {
    const brake = this.record.current().value?.brake;
    if (!brake) return 0;
    return brake.engaged ? Infinity : brake.since + waitForMs;
  }
}

/** What an operator asks for now is not held to the window. */
function balances({ intent }: DueEvent, { type, actions }: TriggerConfig): boolean {
  const isBalancing = ['fillNodes', 'rebalance', 'levelLeaders'].includes(intent.kind);
  return isBalancing && type !== rebalance && actions.some((action) => action.type === computePlan);
}
