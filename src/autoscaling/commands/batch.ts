import { didYouMean } from '../../lib/did-you-mean.ts';
import { InvalidInput } from '../../lib/errors.ts';
import { isJsonArray, isJsonObject, type Json, type Member } from '../../lib/json.ts';
import { collecting } from '../fields.ts';
import { checkCounts, countEntries } from '../limits.ts';
import { HIDDEN, holdsHidden } from '../secrets.ts';
import type { Command, CommandContext } from './command.ts';
import { LISTENER_COMMANDS } from './listeners.ts';
import { POLICY_COMMANDS } from './policy.ts';
import { PROPERTY_COMMANDS } from './properties.ts';
import { TRIGGER_COMMANDS } from './triggers.ts';

// A batch runs without a pause, so these keep it from holding up the ZooKeeper heartbeat.
export const MAX_COMMANDS = 1000;
export const MAX_VALUES = 20_000;
const MOST_ADVISED = 20;

const COMMANDS = new Map(
  [...TRIGGER_COMMANDS, ...LISTENER_COMMANDS, ...POLICY_COMMANDS, ...PROPERTY_COMMANDS].map((command) => [
    command.name,
    command,
  ]),
);
export const COMMAND_NAMES = [...COMMANDS.keys()];
const DOCUMENT_SECTIONS = ['triggers', 'listeners', 'properties', 'policies', 'cluster-policy', 'cluster-preferences'];

export interface CommandFailure {
  readonly command: string;
  readonly payload: Json;
  readonly messages: readonly string[];
}

export interface BatchResult {
  /** When there is any, the draft must be thrown away. */
  readonly failures: readonly CommandFailure[];
  readonly response: readonly Member[];
  readonly warnings: readonly string[];
}

/** Runs a request's commands in order on the draft, each seeing the work of those before it. */
export function runBatch(
  request: readonly Member[],
  draft: Omit<CommandContext, 'warn' | 'didYouMean' | 'respond'>,
): BatchResult {
  const commands = request.flatMap(expand);
  checkLimit(commands.length, MAX_COMMANDS, 'commands');
  checkValueCount(commands.map(([, payload]) => payload));
  const before = countEntries(draft.document);
  const failures: CommandFailure[] = [];
  const response: Member[] = [];
  const warnings = new Set<string>();
  const context: CommandContext = {
    ...draft,
    warn: (message) => warnings.add(message),
    didYouMean: (name, known) => (failures.length < MOST_ADVISED ? didYouMean(name, known) : ''),
    respond: (member) => response.push(member),
  };
  for (const [command, payload] of commands) {
    const messages: string[] = [];
    if (command.startsWith('set-') && holdsHidden(payload))
      messages.push(`${HIDDEN} stands for a value that was left out. Read the configuration with write credentials.`);
    else collecting(messages, () => findCommand(command).run(payload, context));
    if (messages.length > 0) failures.push({ command, payload, messages });
  }
  checkCounts(countEntries(draft.document), before);
  const reviews = new Set(commands.map(([name]) => COMMANDS.get(name)?.review));
  if (failures.length === 0) for (const review of reviews) review?.(context);
  return { failures, response, warnings: [...warnings] };
}

/** An array of objects is one command per element. An unknown command is reported once, even with an empty array. */
function expand([name, payload]: Member): Member[] {
  const command = COMMANDS.get(name);
  const isList = command && !command.takesArray && isJsonArray(payload) && payload.every(isJsonObject);
  return isList ? payload.map((element) => [name, element]) : [[name, payload]];
}

export function checkValueCount(container: Json): void {
  checkLimit(countValues(container), MAX_VALUES, 'values');
}

function checkLimit(count: number, limit: number, things: string): void {
  if (count > limit) throw new InvalidInput(`A request may hold ${limit} ${things}, and this one has ${count}.`);
}

function countValues(container: Json): number {
  if (typeof container !== 'object' || container === null) return 0;
  return Object.values(container).reduce((count: number, value: Json) => count + 1 + countValues(value), 0);
}

function findCommand(name: string): Command {
  const command = COMMANDS.get(name);
  if (command) return command;
  const all = `The commands are ${[...COMMANDS.keys()].join(', ')}.`;
  const advice = DOCUMENT_SECTIONS.includes(name)
    ? `'${name}' is a section of a stored configuration, which cannot be posted as it is. ${all}`
    : didYouMean(name, COMMANDS.keys()) || all;
  throw new InvalidInput(`Unknown command: ${name}`, advice);
}
