import { namesOf } from '../../cluster/aliases.ts';
import { collectionSetting, type Cluster, type Collection } from '../../cluster/cluster.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { groupBy } from '../../lib/group-by.ts';
import { listed } from '../../lib/words.ts';
import type { PlacementRules } from '../rules.ts';
import { admits, parseRule, type PolicyRule } from './rule.ts';

export interface RuleInForce {
  readonly rule: PolicyRule;
  readonly binds: (collection: Collection) => boolean;
}

/** The policy as it meets the cluster's collections. A rule appears once, however many collections it binds. */
export interface PolicyInForce {
  readonly rules: readonly RuleInForce[];
  /** From `withCollection`. */
  readonly links: readonly { readonly primary: string; readonly secondary: string }[];
  readonly warnings: readonly string[];
}

export function policyNameOf(collection: Collection): string | undefined {
  return textSetting(collection, 'policy');
}

function textSetting(collection: Collection, key: string): string | undefined {
  const value = collectionSetting(collection, key);
  return (typeof value === 'string' && value !== '') || typeof value === 'number' ? String(value) : undefined;
}

const latest = new WeakMap<Cluster['collections'], { rules: PlacementRules; inForce: PolicyInForce }>();

export function policyInForce({ collections }: Cluster, rules: PlacementRules): PolicyInForce {
  const known = latest.get(collections);
  if (known?.rules === rules) return known.inForce;
  const warnings: string[] = [];
  const inForce = {
    rules: [...clusterRules(rules), ...namedRules(collections, rules, warnings), ...nodeLimits(collections, warnings)],
    links: links(collections, warnings),
    warnings,
  };
  latest.set(collections, { rules, inForce });
  return inForce;
}

function clusterRules({ clusterPolicy, policies }: PlacementRules): RuleInForce[] {
  const isOverridden = ({ selector }: PolicyRule, collection: Collection) =>
    policies
      .get(policyNameOf(collection) ?? '')
      ?.some((own) => own.selector.attribute === selector.attribute && admits(own.collection, ...namesOf(collection)));
  return clusterPolicy.map((rule) => ({
    rule,
    binds: (collection) =>
      rule.scope === 'cores' || (admits(rule.collection, ...namesOf(collection)) && !isOverridden(rule, collection)),
  }));
}

function namedRules(collections: Cluster['collections'], { policies }: PlacementRules, warnings: string[]) {
  return [...usersOf('policy', collections)].flatMap(([name, users]): RuleInForce[] => {
    const rules = policies.get(name);
    if (!rules) {
      const advice = didYouMean(name, policies.keys());
      warnings.push(
        `No policy is named ${JSON.stringify(name)}, so the cluster policy binds ${listed(users)}.${advice}`,
      );
    }
    return (rules ?? []).map((rule) => ({
      rule,
      binds: (collection) => policyNameOf(collection) === name && admits(rule.collection, ...namesOf(collection)),
    }));
  });
}

function nodeLimits(collections: Cluster['collections'], warnings: string[]): RuleInForce[] {
  return [...usersOf('maxShardsPerNode', collections)].flatMap(([text, users]): RuleInForce[] => {
    const limit = Number(text);
    if (limit === -1) return [];
    if (!Number.isSafeInteger(limit) || limit < 1) {
      warnings.push(`maxShardsPerNode ${JSON.stringify(text)} of ${listed(users)} is ignored: use -1, or 1 or more.`);
      return [];
    }
    const rule = parseRule({ replica: `<${limit + 1}`, shard: '#ANY', node: '#ANY' }, (text) => warnings.push(text));
    // Solr 8 wrote a limit into every state.json and never enforced it per node, so such a leftover is soft.
    return [true, false].flatMap((strict) => {
      const binds = (collection: Collection) =>
        Object.hasOwn(collection.properties, 'maxShardsPerNode') === strict &&
        textSetting(collection, 'maxShardsPerNode') === text;
      const written = { maxShardsPerNode: limit, ...(!strict && { strict }) };
      return [...collections.values()].some(binds) ? [{ rule: { ...rule, strict, written }, binds }] : [];
    });
  });
}

function links(collections: Cluster['collections'], warnings: string[]): PolicyInForce['links'] {
  return [...usersOf('withCollection', collections)].flatMap(([secondary, users]) => {
    if (collections.has(secondary))
      return users.filter((primary) => primary !== secondary).map((primary) => ({ primary, secondary }));
    warnings.push(
      `withCollection of ${listed(users)} is ignored: no collection is named ${JSON.stringify(secondary)}.`,
    );
    return [];
  });
}

/** The names of the collections that have each value of a setting. */
function usersOf(key: string, collections: Cluster['collections']): Map<string, string[]> {
  const users = [...groupBy(collections.values(), (collection) => textSetting(collection, key))];
  return new Map(
    users.flatMap(([value, some]) => (value === undefined ? [] : [[value, some.map(({ name }) => name)]])),
  );
}
