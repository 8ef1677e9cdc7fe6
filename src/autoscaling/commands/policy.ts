import { InvalidInput } from '../../lib/errors.ts';
import { isJsonArray, isJsonObject, shown, type JsonObject } from '../../lib/json.ts';
import { policyNameOf } from '../../placement/policy/in-force.ts';
import { overrideWarnings } from '../../placement/policy/overrides.ts';
import { InvalidRules, parseRules } from '../../placement/rules.ts';
import { ruleSections } from '../document.ts';
import { requireObject, requireText } from '../fields.ts';
import { checkCounts, countRules, MAX_NAME_LENGTH } from '../limits.ts';
import type { Command, CommandContext } from './command.ts';
import { checkNewName } from './named-payload.ts';

function setList(section: 'cluster-policy' | 'cluster-preferences'): Command {
  return {
    name: `set-${section}`,
    takesArray: true,
    run(payload, context) {
      if (!isJsonArray(payload)) throw new InvalidInput(`The payload must be an array, not ${JSON.stringify(payload)}`);
      check({ [section]: payload }, context);
      if (payload.length > 0) context.document.ruleLists.set(section, payload);
      else context.document.ruleLists.delete(section);
    },
    review,
  };
}

const setPolicy: Command = {
  name: 'set-policy',
  run(payload, context) {
    const policies = requireObject(payload);
    for (const name of Object.keys(policies)) checkNewName(name, MAX_NAME_LENGTH);
    check({ policies }, context);
    for (const [name, rules] of Object.entries(policies)) context.document.policies.set(name, rules);
  },
  review,
};

const removePolicy: Command = {
  name: 'remove-policy',
  run(payload, context) {
    const name = isJsonObject(payload) ? requireText(payload, 'name') : payload;
    if (typeof name !== 'string') throw new InvalidInput(`The payload must be one policy's name, not ${shown(name)}`);
    const { policies } = context.document;
    if (!policies.has(name))
      throw new InvalidInput(`No policy exists with name: ${name}`, context.didYouMean(name, policies.keys()));
    const user = [...context.cluster().collections.values()].find((collection) => policyNameOf(collection) === name);
    if (user) throw new InvalidInput(`policy : ${name} is being used by collection ${user.name}`);
    policies.delete(name);
  },
};

/** Checks only what a command carries, so that it can mend a document whose other rules are broken too. */
function check(sections: JsonObject, context: CommandContext): void {
  checkCounts(countRules(sections));
  try {
    for (const warning of parseRules(sections).warnings) context.warn(warning);
  } catch (error) {
    throw error instanceof InvalidRules ? new InvalidInput(error.messages) : error;
  }
}

function review(context: CommandContext): void {
  try {
    for (const warning of overrideWarnings(parseRules(ruleSections(context.document)).rules)) context.warn(warning);
  } catch (error) {
    if (!(error instanceof InvalidRules)) throw error;
    context.warn(`No trigger runs until the other stored rules are mended too. ${error.message}`);
  }
}

export const POLICY_COMMANDS: readonly Command[] = [
  setList('cluster-policy'),
  setList('cluster-preferences'),
  setPolicy,
  removePolicy,
];
