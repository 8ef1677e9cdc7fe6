import { isJsonArray, isJsonObject } from '../lib/json.ts';
import type { CustomPlugin } from './plugins/custom.ts';
import { InvalidRules, quoted, refuse, type Warn, type Written } from './policy/invalid-rules.ts';
import { parsePreference, wasMisreadBySolr8, type ClusterPreference } from './policy/preferences.ts';
import { parseRule, type PolicyRule } from './policy/rule.ts';

export { InvalidRules };

/** The placement part of the configuration, parsed. */
export interface PlacementRules {
  readonly clusterPolicy: readonly PolicyRule[];
  readonly policies: ReadonlyMap<string, readonly PolicyRule[]>;
  /** Empty unless someone set them. */
  readonly preferences: readonly ClusterPreference[];
  /** The placement plugin that Solr's nodes chose by system property. */
  readonly defaultPlugin?: string | undefined;
  /** The placement plugins that the settings file adds, by class name. */
  readonly customPlugins?: ReadonlyMap<string, CustomPlugin> | undefined;
}

export const NO_RULES: PlacementRules = { clusterPolicy: [], policies: new Map(), preferences: [] };

const MOST_ERRORS = 100;
const MOST_WARNINGS_EACH = 20;

interface Findings {
  readonly errors: string[];
  readonly warnings: Set<string>;
}

/** Reads `cluster-policy`, `policies` and `cluster-preferences`, and no other key. Throws `InvalidRules`. */
export function parseRules(document: Written): { rules: PlacementRules; warnings: string[] } {
  const findings: Findings = { errors: [], warnings: new Set() };
  const clusterPolicy = parseList(document['cluster-policy'] ?? [], 'Rule', 'the cluster policy', parseRule, findings);
  const policies = parsePolicies(document.policies ?? {}, findings);
  const preferences = parsePreferences(document['cluster-preferences'] ?? [], findings);
  if (findings.errors.length > MOST_ERRORS)
    findings.errors.splice(MOST_ERRORS, Infinity, 'Further mistakes are left out.');
  if (findings.errors.length > 0) throw new InvalidRules(...findings.errors);
  return { rules: { clusterPolicy, policies, preferences }, warnings: [...findings.warnings] };
}

/** In the order of Solr's GET, without the empty sections. */
export function rulesAsWritten({ clusterPolicy, policies, preferences }: PlacementRules): Written {
  const asWritten = (entries: readonly { written: Written }[]) => entries.map(({ written }) => written);
  const named = [...policies].map(([name, rules]) => [name, asWritten(rules)] as const);
  return {
    ...(named.length > 0 && { policies: Object.fromEntries(named) }),
    ...(preferences.length > 0 && { 'cluster-preferences': asWritten(preferences) }),
    ...(clusterPolicy.length > 0 && { 'cluster-policy': asWritten(clusterPolicy) }),
  };
}

function parsePolicies(given: unknown, findings: Findings): Map<string, PolicyRule[]> {
  const policies = new Map<string, PolicyRule[]>();
  if (!isJsonObject(given)) findings.errors.push('Named policies must be an object, such as {"name": [rules]}.');
  for (const [name, rules] of isJsonObject(given) ? Object.entries(given) : []) {
    if (name.trim() === '') findings.errors.push('The policy name cannot be null or empty');
    else policies.set(name, parseList(rules, 'Rule', `policy ${quoted(name)}`, parseNamedRule, findings));
  }
  return policies;
}

function parseNamedRule(written: Written, warn: Warn): PolicyRule {
  const rule = parseRule(written, warn);
  return rule.scope === 'cores'
    ? refuse(`'cores' counts every collection, so it belongs in the cluster policy.`)
    : rule;
}

function parsePreferences(given: unknown, findings: Findings): ClusterPreference[] {
  const seen = new Set<string>();
  const parseUnlessRepeated = (written: Written, warn: Warn) => {
    const preference = parsePreference(written, warn);
    if (seen.has(preference.attribute)) refuse(`'${preference.attribute}' is already in the list.`);
    seen.add(preference.attribute);
    return preference;
  };
  const preferences = parseList(given, 'Preference', 'the cluster preferences', parseUnlessRepeated, findings);
  if (wasMisreadBySolr8(preferences))
    findings.warnings.add('The preferences apply as written. Solr 8 compared cores first and free disk second.');
  return preferences;
}

function parseList<Entry>(
  given: unknown,
  noun: string,
  place: string,
  parse: (written: Written, warn: Warn) => Entry,
  { errors, warnings }: Findings,
): Entry[] {
  if (!isJsonArray(given)) errors.push(`Expected an array for ${place}, not ${quoted(given)}.`);
  return (isJsonArray(given) ? given : []).flatMap((written) => {
    if (errors.length > MOST_ERRORS) return [];
    const subject = `${noun} ${quoted(written)} in ${place}`;
    const said = new Set<string>();
    const warn: Warn = (message) => {
      const isJsonArrayed = said.add(message).size <= MOST_WARNINGS_EACH;
      warnings.add(`${subject}: ${isJsonArrayed ? message : 'its further warnings are left out.'}`);
    };
    try {
      if (!isJsonObject(written)) refuse('It must be an object.');
      return [parse(written, warn)];
    } catch (error) {
      if (!(error instanceof InvalidRules)) throw error;
      errors.push(`${subject} is not valid. ${error.message}`);
      return [];
    }
  });
}
