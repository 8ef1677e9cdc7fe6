import type { Cluster, Instant } from '../../cluster/cluster.ts';
import type { Json, Member } from '../../lib/json.ts';
import type { BuiltInTriggers } from '../built-in-triggers.ts';
import type { ConfigDocument } from '../document.ts';
import type { Extensions } from '../extensions.ts';

export interface CommandContext {
  /** The draft that the batch edits. It is stored only if every command succeeds. */
  readonly document: ConfigDocument;
  readonly builtIns: BuiltInTriggers;
  readonly extensions: Extensions;
  readonly now: Instant;
  /** The cluster as it is now. Throws when that is not known. */
  cluster(): Cluster;
  warn(message: string): void;
  /** Advice on an unknown name. Empty after a batch's first few, since each is compared with every known name. */
  didYouMean(name: string, known: Iterable<string>): string;
  /** Adds a key to the response. */
  respond(member: Member): void;
}

/** One write command of the API. */
export interface Command {
  readonly name: string;
  /** An array is its payload, and not one command for each element. */
  readonly takesArray?: boolean;
  /** Edits the draft, or throws `InvalidInput`. */
  run(payload: Json, context: CommandContext): void;
  /** Warns about the finished draft. It runs once for a batch, however many commands share it. */
  readonly review?: (context: CommandContext) => void;
}
