import { z } from 'zod';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { flag } from '../../lib/lenient-values.ts';
import { RequestFailure, type Params } from '../job.ts';
import { parseParams } from './params.ts';

/** They say how to answer, not what to do. */
const ABOUT_THE_RESPONSE = ['action', 'wt', 'indent', 'version', 'omitHeader', 'echoParams', 'json.nl', '_'];

export function refuse(message: string): never {
  throw new RequestFailure(400, message);
}

/** A script's unset variable must not widen a request, so an empty value is no absent one. */
export const text = z.string().min(1, 'it is empty');

/** A flag of which we can honour one value. */
export function only(value: boolean, why: string) {
  return flag.refine((given) => given === value, `${!value} is not supported: ${why}`).optional();
}

export function unsupported(why: string) {
  return z.undefined(`it is not supported: ${why}`).optional();
}

/** Either value is met: every job answers once the final state is reached. */
export const waiting = { waitForFinalState: flag.optional() };
export const ofCollection = { collection: text, followAliases: flag.default(false) };
export const timeout = unsupported('a copy has no time limit while it progresses');

export function coreProperties(params: Params): [string, string][] {
  return params.filter(([name]) => name.startsWith('property.')).map(([name, value]) => [name, value]);
}

/** Solr ignores a parameter that it does not know. Here a misspelt `onlyIfDown` must not become a plain delete. */
export function accept<Shape extends z.ZodRawShape>(
  action: string,
  shape: Shape,
  params: Params,
  { takesProperties = false } = {},
): z.output<z.ZodObject<Shape>> {
  const seen = new Map<string, string>();
  for (const [name, value] of params) {
    if (ABOUT_THE_RESPONSE.includes(name)) continue;
    if (!Object.hasOwn(shape, name) && !(takesProperties && name.startsWith('property.')))
      refuse(`${action} does not support the parameter '${name}'.${didYouMean(name, Object.keys(shape))}`);
    if ((seen.get(name) ?? value) !== value) refuse(`The parameter '${name}' is given twice, with different values.`);
    seen.set(name, value);
  }
  return parseParams(z.object(shape), params);
}

/** The value of a parameter that Solr knows under two names. */
export function eitherName<Name extends string>(given: Partial<Record<Name, string>>, name: Name, older: Name) {
  const [value, olderValue] = [given[name], given[older]];
  if (value !== undefined && olderValue !== undefined && value !== olderValue)
    refuse(`'${name}' and '${older}' are the same parameter, and have different values.`);
  return value ?? olderValue;
}

export function atMostOne<Given extends object>(given: Given, ...names: (keyof Given & string)[]): void {
  const [first, second] = names.filter((name) => given[name] !== undefined);
  if (second !== undefined) refuse(`'${first}' and '${second}' cannot be given together.`);
}
