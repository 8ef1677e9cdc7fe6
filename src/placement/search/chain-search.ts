import type { Breach, Effect } from '../checks/breach.ts';
import { REFUSED } from '../checks/check.ts';
import { applyStep, refusalOfAll, type ReplicaStep } from '../checks/together.ts';
import { NONE } from '../ledger/ids.ts';
import type { Work } from '../work.ts';
import { likelyRemedies, remedies } from './remedies.ts';
import type { TrialMoves } from './trial-moves.ts';

/** How many more layouts are tried for a better chain, once one is found. */
const TRIALS_AFTER_A_FIND = 200;
/** What one rule's look at one step costs, in the steps of `Pace`. */
const STEPS_PER_LOOK = 10;

export interface Goal {
  /** The breach to lessen. Without one, the steps already being tried are to be made acceptable. */
  readonly focus?: Breach;
  readonly mayAdd: (breach: Breach) => boolean;
  /** The most layouts to try. */
  readonly trials: number;
}

interface Chain {
  readonly steps: readonly ReplicaStep[];
  /** No order lets each step pass alone. */
  readonly isSwap: boolean;
  /** The lowest wins; earlier entries weigh more. */
  readonly rank: readonly number[];
}

/**
 * Finds the shortest chain of steps that meets a goal and leaves no strict rule worse off. Each step answers a breach
 * that still stands, and any acceptable layout must answer it too, so within its trials the search misses none.
 */
export class ChainSearch {
  trials = 0;
  private limit: number;
  private best: Chain | undefined;
  private wasCutShort = false;
  private readonly chain: ReplicaStep[] = [];
  private readonly seen = new Set<string>();
  private readonly missAtStart: number;

  constructor(
    private readonly trial: TrialMoves,
    private readonly goal: Goal,
  ) {
    this.limit = goal.trials;
    this.missAtStart = this.focusMiss();
  }

  /** Leaves the steps being tried as they were. */
  *run(): Work<readonly ReplicaStep[] | undefined> {
    const { focus } = this.goal;
    if (focus) for (const step of likelyRemedies(this.trial, focus)) yield* this.attempt(step, 0, 0);
    for (let length = 1; this.trials < this.limit && this.isWorthTrying(length); length++) {
      this.seen.clear();
      this.wasCutShort = false;
      yield* this.explore(length, 0);
      if (!this.wasCutShort) break;
    }
    return this.best?.steps;
  }

  /** A swap breaks a rule while it is under way, so one more move by way of spare room is the better price. */
  private isWorthTrying(length: number): boolean {
    return !this.best || (this.best.isSwap && length <= this.best.steps.length + 1);
  }

  /** `toll` is what soft filters and disk floors charge for the chain so far. */
  private *explore(stepsLeft: number, toll: number): Work<void> {
    const { trial, goal } = this;
    const { judge, pace } = trial.draft;
    pace.spend(STEPS_PER_LOOK * judge.checks.length * (trial.steps.length + 1));
    if (pace.isPauseDue()) yield;
    const effect = judge.effectOf(trial.steps);
    const standing = this.standing(effect, toll);
    if (!standing) return this.consider(effect, toll);
    if (stepsLeft === 0) return void (this.wasCutShort = true);
    for (const breach of standing) {
      for (const step of remedies(trial, breach, goal.mayAdd(breach))) {
        if (this.trials >= this.limit) return;
        yield* this.attempt(step, stepsLeft - 1, toll);
      }
    }
  }

  private *attempt(step: ReplicaStep, stepsLeft: number, toll: number): Work<void> {
    const { trial, chain } = this;
    const { judge, pace } = trial.draft;
    const { replica, shard, type, to } = step;
    this.trials++;
    pace.spend(STEPS_PER_LOOK);
    if (pace.isPauseDue()) yield;
    if (replica !== NONE && chain.some((earlier) => earlier.replica === replica)) return;
    const charge = trial.homeOf(replica) === to ? 0 : judge.arrivalCost(shard, type, to);
    if (charge === REFUSED) return;
    chain.push(step);
    if (this.isNew()) {
      trial.apply(step);
      yield* this.explore(stepsLeft, toll + charge);
      trial.undo();
    }
    chain.pop();
  }

  /** The same steps in another order give the same layout. */
  private isNew(): boolean {
    const key = this.chain.map(({ replica, shard, type, to }) => `${replica} ${shard} ${type} ${to}`).sort();
    return this.seen.size < this.seen.add(key.join()).size;
  }

  /** The breaches of which the next step must answer one; undefined when the goal is met. */
  private standing(effect: Effect, toll: number): readonly Breach[] | undefined {
    const { focus } = this.goal;
    const { objection } = effect;
    if (objection) return [objection];
    if (!focus) return undefined;
    if (this.focusMiss() >= this.missAtStart) return [focus];
    return effect.strict < 0 || (effect.strict === 0 && effect.soft + toll < 0) ? undefined : effect.worsened;
  }

  private focusMiss(): number {
    const { focus } = this.goal;
    return focus ? focus.check.missIn(focus.shard, focus.bucket) : 0;
  }

  private consider(effect: Effect, toll: number): void {
    const { trial, best } = this;
    const steps = [...this.chain];
    steps.forEach(() => trial.undo());
    const isSwap = this.goal.focus !== undefined && !this.hasAnOrder(steps);
    const moved = steps.filter(({ replica }) => replica !== NONE);
    const effort = moved.reduce((sum, { replica }) => sum + trial.effort(replica), 0);
    const isRefused = isSwap && refusalOfAll(trial.draft.ledger, trial.draft.judge, steps) !== undefined;
    for (const step of steps) trial.apply(step);
    if (isRefused) return;

    const rank = [steps.length - moved.length, Number(isSwap), steps.length, effect.strict, effect.soft + toll, effort];
    const difference = rank.map((value, index) => value - (best?.rank[index] ?? Infinity)).find(Boolean) ?? 0;
    if (difference < 0) this.best = { steps, isSwap, rank };
    if (!isSwap) this.limit = Math.min(this.limit, this.trials + TRIALS_AFTER_A_FIND);
  }

  private hasAnOrder(steps: readonly ReplicaStep[]): boolean {
    if (steps.length < 2) return true;
    const { ledger, judge } = this.trial.draft;
    const waiting = new Set(steps);
    for (;;) {
      const next = [...waiting].find(({ shard, type, from, to }) => !judge.verdict(shard, type, from, to));
      if (!next) break;
      applyStep(ledger, next);
      waiting.delete(next);
    }
    for (let taken = steps.length - waiting.size; taken > 0; taken--) ledger.undo();
    return waiting.size === 0;
  }
}
