import type { ReplicaChange } from '../../cluster/change.ts';
import type { Breach, LayoutCheck, Scope } from '../checks/breach.ts';
import type { ReplicaStep } from '../checks/together.ts';
import { byId, NONE, typeName } from '../ledger/ids.ts';
import { ruleInWords } from '../objection.ts';
import { ChainSearch, type Goal } from '../search/chain-search.ts';
import { movesMayHelp } from '../search/remedies.ts';
import { TrialMoves, type Reach } from '../search/trial-moves.ts';
import type { Work } from '../work.ts';
import type { Draft } from './draft.ts';

/** The layouts that one search may try: plenty while the allowance for fruitless ones lasts, and a few after that. */
const MOST_TRIALS = 30_000;
const FEWEST_TRIALS = 50;

/** Why a replica is moved or added. `rule` is the mended constraint as written; a built-in one has none. */
export interface Motive {
  readonly reason: string;
  readonly rule?: string;
}

/** The scopes that break a rule, among those of these shards. A scope with no live replica is not judged. */
export function* brokenScopes({ inventory, ledger, judge, pace }: Draft, shards: Iterable<number>): Work<Scope[]> {
  const broken: Scope[] = [];
  const lastJudged = new Map<LayoutCheck, number>();
  for (const shard of shards) {
    if (pace.isPauseDue()) yield;
    let replica = ledger.firstOf(shard);
    while (replica !== NONE && ledger.nodeOf(replica) === NONE) replica = ledger.nextOf(replica);
    if (replica === NONE) continue;
    for (const check of judge.layoutChecksOf(inventory.collectionOf(shard))) {
      pace.spend(4);
      const scope = check.scopeOf(shard);
      if (scope === NONE || lastJudged.get(check) === scope) continue;
      lastJudged.set(check, scope);
      const { length } = check.brokenBuckets(shard);
      pace.spend(length);
      if (length > 0) broken.push({ check, shard });
    }
  }
  return broken;
}

/** Reshapes a draft's layout. A replica may be sent on any number of times: only where it ends up is listed. */
export class Mender {
  readonly trial: TrialMoves;
  /** By replica, in the order in which they were first touched. */
  readonly motives = new Map<number, Motive>();
  /** How many chains have been kept. */
  revision = 0;

  constructor(
    private readonly draft: Draft,
    reach: Reach,
    private fruitlessTrialsLeft: number,
  ) {
    this.trial = new TrialMoves(draft, { ...reach, mayMove: (id) => this.motives.has(id) || reach.mayMove(id) });
  }

  get isSpent(): boolean {
    return this.fruitlessTrialsLeft <= 0;
  }

  /** Lessens each breach for as long as a chain can be found. Says whether any was. */
  *mend(scopes: readonly Scope[], { mayAdd }: { mayAdd: boolean }): Work<boolean> {
    const { revision } = this;
    for (const { check, shard } of scopes) {
      for (const bucket of check.brokenBuckets(shard)) {
        if (this.draft.pace.isPauseDue()) yield;
        while (check.missIn(shard, bucket) > 0) if (!(yield* this.lessen({ check, shard, bucket }, mayAdd))) break;
      }
    }
    return this.revision > revision;
  }

  *search(goal: Omit<Goal, 'trials'>): Work<readonly ReplicaStep[] | undefined> {
    const trials = Math.max(FEWEST_TRIALS, Math.min(MOST_TRIALS, this.fruitlessTrialsLeft));
    const search = new ChainSearch(this.trial, { ...goal, trials });
    const chain = yield* search.run();
    if (!chain) this.fruitlessTrialsLeft -= search.trials + 1;
    return chain;
  }

  /** Keeps the steps being tried and the chain. A replica that had a motive keeps it. */
  keep(chain: readonly ReplicaStep[], motiveOf: (step: ReplicaStep, index: number) => Motive): void {
    for (const step of chain) this.trial.apply(step);
    for (const [index, step] of this.trial.keep().entries()) {
      if (step.to === this.trial.homeOf(step.replica)) this.motives.delete(step.replica);
      else if (!this.motives.has(step.replica)) this.motives.set(step.replica, motiveOf(step, index));
    }
    this.revision++;
  }

  /** From the cluster's layout to the draft's, in no particular order. */
  changes(): (ReplicaChange & Motive)[] {
    const { inventory, ledger } = this.draft;
    return [...this.motives].map(([id, motive]) => {
      const { collection, name: shard } = inventory.shard(ledger.shardOf(id));
      const targetNode = byId(inventory.nodes, ledger.nodeOf(id));
      const arrival = { collection, shard, type: typeName(ledger.typeOf(id)), targetNode, ...motive };
      if (id >= inventory.replicaCount) return { action: 'ADDREPLICA', ...arrival };
      const { name: replica, node: sourceNode } = inventory.replica(id);
      return { action: 'MOVEREPLICA', replica, sourceNode, ...arrival };
    });
  }

  private *lessen(focus: Breach, mayAdd: boolean): Work<boolean> {
    const { check } = focus;
    const addsHelp = mayAdd && check.isDemand;
    if (!addsHelp && !movesMayHelp(this.trial, focus)) return false;
    const chain = yield* this.search({
      focus,
      mayAdd: (breach) => mayAdd && (breach === focus || breach.check.constraint.kind === 'co-location'),
    });
    if (!chain) return false;
    const { written } = check.constraint;
    this.keep(chain, (_, index) => ({
      reason: `${index === 0 ? 'to comply' : 'to make way for complying'} with ${ruleInWords(check.verdict)}`,
      ...(written !== undefined && { rule: written }),
    }));
    return true;
  }
}
