import type { Replica } from '../cluster/cluster.ts';
import type { Entry } from './entry.ts';
import type { ComparisonRequest, CostlyFact, SolrCall } from './observation.ts';
import type { CauseCode, ExtraParams, Outcome, ShardBackup } from './operation.ts';

/** Who is to win the election that a hand-over starts. */
export interface Succession {
  readonly successor: Replica;
  /** The other replicas that stand for election. */
  readonly rivals: readonly Replica[];
  /** The successor holds other documents than the leader, and is to win all the same. */
  readonly differs?: true;
}

/** What to do next. A step that carries an `entry` has it written to the journal before anything else happens. */
export type Step =
  /** `compare` has indexes compared meanwhile. A later observation has the outcome. */
  | { readonly kind: 'wait'; readonly note: string; readonly compare?: ComparisonRequest }
  /** Like `wait`, but with no end in sight: the operation keeps its shard and gives up its place in the limits. */
  | { readonly kind: 'hold'; readonly note: string; readonly compare?: ComparisonRequest }
  /** Waits for something that is not ours and ends by itself, such as a backup. It too gives up its place. */
  | { readonly kind: 'blocked'; readonly note: string; readonly wholeCollection?: true }
  /** The step is chosen again at once, from the same observation with this fact added. */
  | { readonly kind: 'ask'; readonly fact: CostlyFact; readonly note: string }
  | { readonly kind: 'advance'; readonly entry: Entry; readonly note: string }
  | {
      readonly kind: 'call';
      readonly entry: Entry;
      readonly note: string;
      readonly call: SolrCall;
      readonly requestId: string;
    }
  | {
      readonly kind: 'unload' | 'recover';
      readonly entry: Entry;
      readonly note: string;
      readonly replicas: readonly Replica[];
    }
  | {
      readonly kind: 'handOver';
      readonly entry: Entry;
      readonly note: string;
      readonly replica: Replica;
      readonly succession?: Succession;
    }
  | {
      readonly kind: 'joinElection' | 'forceLeader';
      readonly entry: Entry;
      readonly note: string;
      readonly replica: Replica;
    }
  | {
      readonly kind: 'restoreCore';
      readonly entry: Entry;
      readonly note: string;
      readonly replica: Replica;
      readonly backup: ShardBackup;
      readonly requestId: string;
    }
  | {
      readonly kind: 'setProperties';
      readonly entry: Entry;
      readonly note: string;
      readonly replica: Replica;
      readonly properties: ExtraParams;
    }
  | {
      readonly kind: 'finish';
      readonly outcome: Exclude<Outcome, 'withdrawn' | 'running'>;
      readonly note: string;
      readonly code?: CauseCode;
      readonly httpStatus?: number;
    };

export const wait = (note: string): Step => ({ kind: 'wait', note });
export const hold = (note: string): Step => ({ kind: 'hold', note });
export const ask = (fact: CostlyFact): Step => ({ kind: 'ask', fact, note: 'checking the placement rules' });
export const succeeded = (note: string): Step => ({ kind: 'finish', outcome: 'succeeded', note });
export const needless = (note: string): Step => ({ kind: 'finish', outcome: 'needless', note });
export const refused = (code: CauseCode, note: string): Step => ({ kind: 'finish', outcome: 'refused', code, note });
export const failed = (note: string): Step => ({ kind: 'finish', outcome: 'failed', note });

export function advance(entry: Entry, change: Partial<Entry>, note: string): Step {
  return { kind: 'advance', entry: { ...entry, ...change }, note };
}

export function undo(entry: Entry, failure: string): Step {
  return advance(entry, { phase: 'undoing', failure }, `giving up, because ${failure}`);
}

/** Records that a guard went by the next best evidence. Undefined once the entry says so. */
export function withCaveat(entry: Entry, caveat: string): Step | undefined {
  const { caveats = [] } = entry;
  return caveats.includes(caveat) ? undefined : advance(entry, { caveats: [...caveats, caveat] }, caveat);
}

export function callsSolr({ kind }: Step): boolean {
  return [
    'call',
    'unload',
    'recover',
    'handOver',
    'setProperties',
    'joinElection',
    'forceLeader',
    'restoreCore',
  ].includes(kind);
}
