import type { AutoscalingConfig, TriggerConfig } from '../autoscaling/config.ts';
import { isJsonObject } from '../lib/json.ts';
import { isAmong, namesOf } from '../cluster/aliases.ts';
import { isUnread, METRIC_PREFIX, nodeAttribute, SYSPROP_PREFIX } from '../cluster/attributes.ts';
import type { Cluster } from '../cluster/cluster.ts';
import { didYouMean } from '../lib/did-you-mean.ts';
import type { PolicyRule } from '../placement/policy/rule.ts';

/** A name in the configuration that matches nothing in the cluster. */
export interface Slip {
  /** The rule as written, or `trigger NAME`. */
  readonly subject: string;
  readonly message: string;
}

/** A cluster without live nodes shows too little to tell. */
export function findSlips(
  cluster: Cluster,
  { placement, triggers }: Pick<AutoscalingConfig, 'placement' | 'triggers'>,
): Slip[] {
  if (cluster.liveNodes.size === 0) return [];
  const about = (noun: string, subject: string) => (fault: string) => ({
    subject,
    message: `${noun}${subject} ${fault}`,
  });
  return [
    ...[placement.clusterPolicy, ...placement.policies.values()]
      .flat()
      .flatMap((rule) => ruleFaults(cluster, rule).map(about('The rule ', JSON.stringify(rule.written)))),
    ...placement.preferences.flatMap(({ attribute, written }) =>
      attributeFaults(cluster, attribute).map(about('The preference ', JSON.stringify(written))),
    ),
    ...triggers.flatMap((trigger) => triggerFaults(cluster, trigger).map(about('The ', `trigger ${trigger.name}`))),
  ];
}

function ruleFaults(
  cluster: Cluster,
  { collection, shard, selector: { attribute, conditions } }: PolicyRule,
): string[] {
  const collections = collection ? [collection.name] : [];
  const values = conditions
    .filter(({ operator }) => operator === '=' || operator === '!')
    .map(({ value }) => String(value));
  const absent = attributeFaults(cluster, attribute);
  const isName = attribute === 'node' || attribute === 'host' || attribute.startsWith(SYSPROP_PREFIX);
  return [
    ...collectionFaults(cluster, collections),
    ...(shard ? shardFaults(cluster, collection?.negated ? [] : collections, shard.name, ['#EACH', '#ANY']) : []),
    ...(absent.length > 0 || !isName ? absent : valueFaults(cluster, attribute, values)),
  ];
}

function triggerFaults(cluster: Cluster, { type, parameters, actions }: TriggerConfig): string[] {
  const named = (holder: unknown, key: string) =>
    isJsonObject(holder) ? [holder[key]].flat().filter((each) => typeof each === 'string') : [];
  const holders = [parameters, ...actions.map((action) => action.parameters)];
  const collections = [
    ...new Set(holders.flatMap((holder) => [...named(holder, 'collection'), ...named(holder, 'collections')])),
  ];
  return [
    ...collectionFaults(cluster, collections),
    ...named(parameters, 'shard').flatMap((shard) => shardFaults(cluster, collections, shard, ['#ANY'])),
    ...valueFaults(cluster, 'node', named(parameters, 'node')),
    ...(type.needs?.(parameters).attributes ?? []).flatMap((attribute) => attributeFaults(cluster, attribute)),
  ];
}

function collectionFaults({ collections }: Cluster, names: readonly string[]): string[] {
  const known = new Set([...collections.values()].flatMap(namesOf));
  return names
    .filter((name) => !known.has(name))
    .map((name) => `names the collection '${name}', which does not exist.${didYouMean(name, known)}`);
}

function shardFaults(
  cluster: Cluster,
  collections: readonly string[],
  shard: string,
  words: readonly string[],
): string[] {
  const inScope = [...cluster.collections.values()].filter((collection) => isAmong(collections, collection));
  const shards = new Set(inScope.flatMap(({ shards }) => shards.map(({ name }) => name)));
  if (shards.has(shard) || (collections.length > 0 && inScope.length === 0)) return [];
  return [`names the shard '${shard}', which does not exist.${didYouMean(shard, [...words, ...shards])}`];
}

/** A node that has not answered may have it, so nothing is said until all have. */
function isReadEverywhere(cluster: Cluster, attribute: string): boolean {
  return ![...cluster.liveNodes.keys()].some((node) => isUnread(cluster, node, attribute));
}

function attributeFaults(cluster: Cluster, attribute: string): string[] {
  const mayBeAbsent =
    attribute.startsWith(SYSPROP_PREFIX) || attribute.startsWith(METRIC_PREFIX) || attribute === 'diskType';
  if (!mayBeAbsent || valuesOf(cluster, attribute).size > 0 || !isReadEverywhere(cluster, attribute)) return [];
  if (attribute === 'diskType')
    return ['names diskType, which Solr does not report from 9.0 on. Use a system property.'];
  const known = new Set([...cluster.readings.values()].flatMap(({ attributes }) => [...(attributes?.keys() ?? [])]));
  return [`names ${attribute}, which no live node has.${didYouMean(attribute, known)}`];
}

function valueFaults(cluster: Cluster, attribute: string, values: readonly string[]): string[] {
  if (values.length === 0 || !isReadEverywhere(cluster, attribute)) return [];
  const found = valuesOf(cluster, attribute);
  const advice = (value: string) =>
    didYouMean([...found].find((each) => each.startsWith(`${value}:`) || each.startsWith(`${value}_`)) ?? value, found);
  return values
    .filter((value) => !found.has(value))
    .map((value) => `names the ${attribute} '${value}', which no live node has.${advice(value)}`);
}

function valuesOf(cluster: Cluster, attribute: string): Set<string> {
  return new Set(
    [...cluster.liveNodes.keys()].flatMap((node) => nodeAttribute(cluster, node, attribute)?.toString() ?? []),
  );
}

/** What has to be read from the nodes before `findSlips` can judge it. */
export function attributesNamedIn({ placement, triggers }: AutoscalingConfig): string[] {
  const selectors = [placement.clusterPolicy, ...placement.policies.values()].flat().map(({ selector }) => selector);
  const ofTriggers = triggers.flatMap(({ type, parameters }) => type.needs?.(parameters).attributes ?? []);
  return [...[...selectors, ...placement.preferences].map(({ attribute }) => attribute), ...ofTriggers];
}
