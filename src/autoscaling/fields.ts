import { z } from 'zod';
import { didYouMean } from '../lib/did-you-mean.ts';
import { InvalidInput } from '../lib/errors.ts';
import { isJsonObject, shown, type Json, type JsonObject } from '../lib/json.ts';

/** Runs `read`, and on invalid input adds its messages to `errors`, so that one mistake does not hide the next. */
export function collecting<Value>(errors: string[], read: () => Value): Value | undefined {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof InvalidInput)) throw error;
    for (const message of error.messages) errors.push(message);
    return undefined;
  }
}

/** Has the messages of invalid input begin with the part, such as a file, that it came from. */
export function under<Value>(part: string, work: Promise<Value>): Promise<Value> {
  return work.catch((error: unknown) => {
    throw error instanceof InvalidInput
      ? new InvalidInput(error.messages.map((message) => `${part}: ${message}`))
      : error;
  });
}

export function requireObject(payload: Json): JsonObject {
  if (isJsonObject(payload)) return payload;
  // An object within may hold a secret.
  const given = JSON.stringify(payload).includes('{') ? 'an array' : JSON.stringify(payload);
  throw new InvalidInput(`The payload must be an object, not ${given}`);
}

export function requireText(fields: JsonObject, key: string): string {
  const value = fields[key] ?? '';
  if (typeof value !== 'string') throw new InvalidInput(`'${key}' must be a string, not ${shown(value)}`);
  if (value.trim() !== '') return value;
  const misspelt = Object.keys(fields).find((other) => other !== key && didYouMean(other, [key]) !== '');
  throw new InvalidInput(`'${key}' is a required field`, misspelt ? `Did you mean '${key}' by '${misspelt}'?` : '');
}

export interface FieldProblem {
  readonly key: string;
  readonly problem: string;
  /** Empty when there is none. */
  readonly advice: string;
}

export type Fields<Value> = { readonly value: Value } | { readonly problems: readonly FieldProblem[] };

/** Whether messages must leave out the value under a key. They reach the log, and callers who may only read. */
type IsSecret = (key: string) => boolean;

/** Parses `fields`, wording zod's issues for an operator. `otherKeys` are valid keys that the caller reads itself. */
function parseFields<Value>(
  schema: z.ZodType<Value>,
  fields: JsonObject,
  otherKeys: readonly string[] = [],
  isSecret: IsSecret = () => false,
): Fields<Value> {
  // zod skips this key without a word, and a selector that lost its only key would match every collection.
  if (hasProtoKey(fields)) return { problems: [{ key: '__proto__', problem: 'not allowed as a key', advice: '' }] };
  const result = schema.safeParse(fields);
  if (result.success) return { value: result.data };
  const validKeys = [...otherKeys, ...keysOf(schema)];
  return { problems: result.error.issues.flatMap((issue) => explain(issue, fields, validKeys, isSecret)) };
}

/** `parseFields` for a payload whose errors have no wording in Solr. */
export function requireFields<Value>(schema: z.ZodType<Value>, fields: JsonObject, otherKeys?: string[]): Value {
  const result = parseFields(schema, fields, otherKeys);
  if ('value' in result) return result.value;
  throw new InvalidInput(result.problems.map(({ key, problem, advice }) => `'${key}': ${problem}. ${advice}`));
}

/** `parseFields` with the wording of Solr's validator. `owner` is the trigger, action or listener that has the fields. */
export function requireValid<Value>(
  heading: string,
  owner: string,
  schema: z.ZodType<Value>,
  fields: JsonObject,
  otherKeys: readonly string[],
  isSecret?: IsSecret,
): Value {
  const result = parseFields(schema, fields, otherKeys, isSecret);
  if ('value' in result) return result.value;
  const details = result.problems.map(({ key, problem }) => `${key}=${problem}`).join(', ');
  throw new InvalidInput(`${heading}: TriggerValidationException{name=${owner}, details='{${details}}'}`, [
    ...new Set(result.problems.map(({ advice }) => advice)),
  ]);
}

function explain(
  issue: z.core.$ZodIssue,
  fields: JsonObject,
  validKeys: readonly string[],
  isSecret: IsSecret,
): FieldProblem[] {
  if (issue.code === 'unrecognized_keys') {
    return issue.keys.map((key) => ({
      key: [...issue.path, key].join('.'),
      problem: 'unknown property',
      advice: didYouMean(key, validKeys).trim() || `The valid keys are ${validKeys.join(', ')}.`,
    }));
  }
  const key = issue.path.join('.');
  const given = fields[String(issue.path[0])];
  if (given === undefined) return [{ key, problem: 'missing required property', advice: '' }];
  const words = issue.code === 'invalid_value' ? issue.values.map(String) : [];
  const expected =
    words.length > 0 ? `expected one of ${words.join(', ')}` : issue.message.replace(/^[A-Z][^:]*: /, '');
  const advice = didYouMean(shown(given), words).trim();
  const value = isSecret(String(issue.path[0])) ? '' : ` ${JSON.stringify(given)}`;
  return [{ key, problem: `invalid value${value}, ${expected}`, advice }];
}

function keysOf(schema: z.core.$ZodType): string[] {
  if (schema instanceof z.ZodPipe) return [...keysOf(schema.in), ...keysOf(schema.out)];
  return schema instanceof z.ZodObject ? Object.keys(schema.shape) : [];
}

function hasProtoKey(value: Json): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return Object.hasOwn(value, '__proto__') || Object.values(value).some(hasProtoKey);
}
