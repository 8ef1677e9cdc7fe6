import { messageOf } from '../../lib/errors.ts';
import { isJsonObject } from '../../lib/json.ts';
import { LegacyRuleError, parseLegacyRule, ruleFromPairs, type LegacyRule } from './rule.ts';

/**
 * A collection's `rule` setting: rules separated by `;`, or a list, as such or as JSON text, of rules and of the maps
 * that `state.json` holds. Throws `LegacyRuleError`.
 */
export function parseLegacyRules(setting: unknown, hasSnitch = false): LegacyRule[] {
  if (setting === undefined || setting === null) return [];
  if (typeof setting !== 'string')
    return (Array.isArray(setting) ? setting : [setting]).map((entry, index) => ruleFrom(entry, index, hasSnitch));
  if (/^[[{]/.test(setting.trimStart())) return parseLegacyRules(parseJson(setting), hasSnitch);
  return setting
    .split(';')
    .filter((text) => text.trim() !== '')
    .map((text) => parseLegacyRule(text, hasSnitch));
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new LegacyRuleError(`the rules begin like JSON but are not: ${messageOf(error)}.`);
  }
}

function ruleFrom(entry: unknown, index: number, hasSnitch: boolean): LegacyRule {
  if (typeof entry === 'string') return parseLegacyRule(entry, hasSnitch);
  if (!isJsonObject(entry)) throw new LegacyRuleError(`rule ${index + 1} is neither text nor a map.`);
  return ruleFromPairs(
    Object.entries(entry).map(([key, value]) => {
      if (typeof value === 'string' || typeof value === 'number') return [key, String(value)];
      throw new LegacyRuleError(`rule ${index + 1}: the value of '${key}' is neither text nor a number.`);
    }),
    hasSnitch,
  );
}
