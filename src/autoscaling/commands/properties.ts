import { didYouMean } from '../../lib/did-you-mean.ts';
import { InvalidInput } from '../../lib/errors.ts';
import type { Json } from '../../lib/json.ts';
import { collecting, requireObject } from '../fields.ts';
import { checkProperty, KNOWN_PROPERTIES, PROPERTIES_WITHOUT_EFFECT } from '../properties.ts';
import type { Command } from './command.ts';

const setProperties: Command = {
  name: 'set-properties',
  run(payload, context) {
    const { properties } = context.document;
    const errors: string[] = [];
    for (const [key, value] of Object.entries(requireObject(payload))) {
      if (value === null) {
        properties.delete(key);
        continue;
      }
      collecting(errors, () => checkProperty(key, value));
      properties.set(key, value);
      for (const warning of warningsFor(key, value)) context.warn(`Property '${key}' ${warning}`);
    }
    if (errors.length > 0) throw new InvalidInput(errors);
  },
};

function* warningsFor(key: string, value: Json): Generator<string> {
  const advice = KNOWN_PROPERTIES.includes(key) ? '' : didYouMean(key, KNOWN_PROPERTIES);
  if (advice !== '' || PROPERTIES_WITHOUT_EFFECT.includes(key)) yield `is stored, but has no effect.${advice}`;
  if (typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    yield `is rounded to ${value}. Put it in quotes to keep every digit.`;
  }
}

export const PROPERTY_COMMANDS: readonly Command[] = [setProperties];
