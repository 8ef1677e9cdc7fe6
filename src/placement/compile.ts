import type { Cluster, Collection } from '../cluster/cluster.ts';
import { namedZoneAttribute } from '../cluster/zones.ts';
import { DEFAULT_RANKING, noCopyToOlderSolr, ROOM_FOR_A_COPY, spreadOverZones } from './built-ins.ts';
import { compileLegacyRules } from './legacy/compile.ts';
import type { Constraint, CountConstraint, Model } from './model.ts';
import { compilePlugin } from './plugins/compile.ts';
import { compilePolicy } from './policy/compile.ts';
import { policyInForce } from './policy/in-force.ts';
import { onePerNodeUnlessDemanded } from './policy/one-per-node.ts';
import { rankingOf } from './policy/preferences.ts';
import { targetNodes } from './policy/targets.ts';
import type { PlacementRules } from './rules.ts';

export interface ModelOptions {
  /** For an explicit CREATE or ADDREPLICA: two replicas of a shard may share a node when nothing else fits. */
  readonly sharing?: boolean;
  /** They take no replicas and count in no lower bound or `#EQUAL`, like `data:off` and draining nodes. */
  readonly closedNodes?: ReadonlySet<string>;
}

/** Sharing a node is worse than breaking any number of other soft rules. */
const SHARING_WEIGHT = 500_000;

/** The built-in rules and the hard limits of every dialect together, with the ranking that takes precedence. */
export function compileModel(cluster: Cluster, rules: PlacementRules, options: ModelOptions = {}): Model {
  const { sharing = false } = options;
  const draining = [...cluster.liveNodes.values()].filter((node) => node.draining).map(({ name }) => name);
  const closedNodes = new Set([...draining, ...(options.closedNodes ?? [])]);
  const targets = targetNodes(cluster, closedNodes);
  const { model, onePerNode, zones } = joinDialects(cluster, rules, targets);
  const limits = sharing
    ? onePerNode.map((limit) => ({ ...limit, strict: false, weight: SHARING_WEIGHT }))
    : onePerNode;
  const closed: Constraint[] = closedNodes.size
    ? [{ kind: 'filter', code: 'leaving', strict: true, missBy: (node) => (closedNodes.has(node) ? 1 : 0) }]
    : [];
  return { ...model, constraints: [...closed, ...limits, ...model.constraints, ...zones()] };
}

/** What cannot be obeyed as it stands, in words: an unknown policy name, a bad legacy rule, an unknown plugin. */
export function placementWarnings(cluster: Cluster, rules: PlacementRules): string[] {
  return [...joinDialects(cluster, rules, targetNodes(cluster)).warnings];
}

/** The node attributes that any dialect uses, by the names that `nodeAttribute` knows. */
export function attributesNeeded(cluster: Cluster, rules: PlacementRules): ReadonlySet<string> {
  const { collections, properties } = cluster;
  const known = attributesByRules.get(rules);
  if (known?.collections === collections && known.properties === properties) return known.attributes;
  const { attributes } = joinDialects(cluster, rules, targetNodes(cluster));
  attributesByRules.set(rules, { collections, properties, attributes });
  return attributes;
}

/** The metrics poller asks several times a second, and new readings do not change the answer. */
const attributesByRules = new WeakMap<
  PlacementRules,
  Pick<Cluster, 'collections' | 'properties'> & Pick<Joined, 'attributes'>
>();

interface Joined {
  /** Without `onePerNode`, whose strictness depends on who asks. */
  readonly model: Model;
  readonly onePerNode: readonly CountConstraint[];
  /** Made when first asked for, since status needs only the warnings. */
  readonly zones: () => readonly CountConstraint[];
  readonly warnings: readonly string[];
  readonly attributes: ReadonlySet<string>;
}

const latest = new WeakMap<readonly string[], { inputs: readonly unknown[]; joined: Joined }>();

function joinDialects(cluster: Cluster, rules: PlacementRules, targets: readonly string[]): Joined {
  const inputs = [rules, cluster.collections, cluster.properties, cluster.readings];
  const known = latest.get(targets);
  if (known?.inputs.every((input, index) => input === inputs[index])) return known.joined;

  const policy = compilePolicy(cluster, rules, targets);
  const legacy = compileLegacyRules(cluster, targets);
  const plugin = compilePlugin(cluster, targets, rules.defaultPlugin, rules.customPlugins);
  const legacyDemands = legacy.constraints.filter((constraint) => constraint.kind === 'count');
  const preferred = rules.preferences.length > 0 ? rankingOf(cluster, rules.preferences) : undefined;
  let zones: readonly CountConstraint[] | undefined;
  /** A collection whose own rules speak of zones is left to those. */
  function builtInSpread(): CountConstraint[] {
    const attribute = namedZoneAttribute(cluster, joined.attributes);
    if (
      attribute === undefined ||
      legacy.attributes.has(attribute) ||
      plugin.attributes.has(attribute) ||
      plugin.forbidsBalancing
    )
      return [];
    const own = policyInForce(cluster, rules).rules.filter(({ rule }) => rule.selector.attribute === attribute);
    const isFree = (collection: Collection) => !own.some(({ binds }) => binds(collection));
    return [...cluster.collections.values()].some(isFree) ? spreadOverZones(cluster, attribute, targets, isFree) : [];
  }
  const joined: Joined = {
    zones: () => (zones ??= builtInSpread()),
    model: {
      constraints: [
        ROOM_FOR_A_COPY,
        ...noCopyToOlderSolr(cluster),
        ...policy.constraints,
        ...legacy.constraints,
        ...plugin.constraints,
      ],
      ranking: preferred ?? plugin.ranking ?? DEFAULT_RANKING,
      collectionRankings: legacy.collectionRankings,
      forbidsBalancing: plugin.forbidsBalancing,
    },
    onePerNode: onePerNodeUnlessDemanded(cluster, [...policy.demands, ...legacyDemands]),
    warnings: [...policy.warnings, ...legacy.warnings, ...plugin.warnings],
    attributes: new Set([...policy.attributes, ...legacy.attributes, ...plugin.attributes]),
  };
  latest.set(targets, { inputs, joined });
  return joined;
}
