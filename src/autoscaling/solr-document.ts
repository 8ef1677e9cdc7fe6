import { didYouMean } from '../lib/did-you-mean.ts';
import { InvalidInput } from '../lib/errors.ts';
import { isJsonObject, type JsonObject, type Member } from '../lib/json.ts';

const SECTIONS = ['cluster-preferences', 'cluster-policy', 'policies', 'triggers', 'listeners', 'properties'];
/** What a response or ZooKeeper adds around the sections. */
const WRAPPING = ['responseHeader', 'WARNING', 'zkVersion', 'problems', 'extensions'];

/** Whether the text is a body of write commands, and not a stored file. */
export function isCommandBody(members: readonly Member[]): boolean {
  return members.some(([key]) => /^(set|remove|suspend|resume)-/.test(key));
}

/** The sections of a stored `autoscaling.json`, a saved GET response or saved diagnostics. Throws `InvalidInput`. */
export function sectionsOf(members: readonly Member[]): JsonObject {
  const { diagnostics, error } = Object.fromEntries(members);
  if (isJsonObject(error)) throw new InvalidInput(`This is a saved error response: ${JSON.stringify(error.msg)}.`);
  if (isJsonObject(diagnostics) && isJsonObject(diagnostics.config))
    return sectionsOf(Object.entries(diagnostics.config));
  const all = `The sections are ${SECTIONS.join(', ')}.`;
  if (isCommandBody(members)) throw new InvalidInput(`These are commands, and a configuration is expected. ${all}`);
  const sections = members.filter(([key, value]) => !WRAPPING.includes(key) && value !== null);
  const errors = sections
    .filter(([key]) => !SECTIONS.includes(key))
    .map(([key]) => `'${key}' is not a section of a configuration. ${didYouMean(key, SECTIONS).trim() || all}`);
  if (errors.length > 0) throw new InvalidInput(errors);
  return Object.fromEntries(sections);
}
