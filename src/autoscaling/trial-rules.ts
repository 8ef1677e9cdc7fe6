import type { Cluster } from '../cluster/cluster.ts';
import { InvalidInput } from '../lib/errors.ts';
import type { JsonObject, Member } from '../lib/json.ts';
import { parseRules } from '../placement/rules.ts';
import { ruleSections } from './document.ts';
import { rehearse, toCommands } from './import.ts';
import { isCommandBody, sectionsOf } from './solr-document.ts';

const NOT_ABOUT_PLACEMENT = /^((set|remove|suspend|resume)-trigger|(set|remove)-listener|set-properties)$/;

/** The rules to try. A stored file or GET response replaces `current`; commands are applied on top of it. */
export function trialRules(
  members: readonly Member[],
  current: JsonObject,
  cluster: Cluster,
): ReturnType<typeof parseRules> {
  if (!isCommandBody(members)) return parseRules(sectionsOf(members));
  const replaced = new Set(members.map(([name]) => name).filter((name) => name.startsWith('set-cluster-')));
  const base = toCommands(current)
    .map(({ command }) => command)
    .filter(([name]) => !replaced.has(name));
  const commands = [...base, ...members].filter(([name]) => !NOT_ABOUT_PLACEMENT.test(name));
  const { failures, document } = rehearse(commands, cluster);
  if (failures.length > 0) throw new InvalidInput(failures.map(({ messages }) => messages.join(' ')));
  return parseRules(ruleSections(document));
}
