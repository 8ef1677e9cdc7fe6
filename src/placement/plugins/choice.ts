import { z } from 'zod';
import type { Cluster } from '../../cluster/cluster.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { isJsonObject } from '../../lib/json.ts';
import { flag, numeric } from '../../lib/lenient-values.ts';

const PACKAGE = 'org.apache.solr.cluster.placement.plugins';
const NAMES = ['Simple', 'Random', 'MinimizeCores', 'Affinity'] as const;
type PluginName = (typeof NAMES)[number];

/** A Map, since a collection may be called `__proto__`. */
const byCollection = z
  .preprocess(
    (value) => (isJsonObject(value) ? new Map(Object.entries(value)) : value),
    z.map(z.string(), z.string(), 'expected an object with a string for each collection'),
  )
  .nullish()
  .transform((map) => map ?? new Map<string, string>());

const numberOr = (fallback: number) =>
  numeric(z.number())
    .nullish()
    .transform((value) => value ?? fallback);

const affinityKeys = z.object({
  minimalFreeDiskGB: numberOr(5),
  prioritizedFreeDiskGB: numberOr(100),
  withCollection: byCollection,
  withCollections: byCollection,
  withCollectionShards: byCollection,
  collectionNodeType: byCollection,
  spreadAcrossDomains: flag.nullish(),
  maxReplicasPerShardInDomain: numberOr(-1),
});

export type AffinityConfig = Omit<z.output<typeof affinityKeys>, 'withCollections'>;

export type Plugin =
  | { readonly name: Exclude<PluginName, 'Affinity'> | 'Unknown' }
  | { readonly name: 'Affinity'; readonly config: AffinityConfig };

export interface PluginChoice {
  /** Undefined when neither the cluster nor the setting names one. */
  readonly plugin: Plugin | undefined;
  readonly warnings: readonly string[];
}

const clusterEntry = z.object({ plugin: z.object({ '.placement-plugin': z.unknown() }) });
const declaration = z.object({ class: z.string(), config: z.unknown().optional() });

function entryOf({ properties }: Pick<Cluster, 'properties'>): unknown {
  return clusterEntry.safeParse(properties).data?.plugin['.placement-plugin'];
}

export function declaredClass(cluster: Pick<Cluster, 'properties'>): string | undefined {
  return declaration.safeParse(entryOf(cluster)).data?.class;
}

/** The cluster's `.placement-plugin`, else the one that the setting names. */
export function choosePlugin(cluster: Pick<Cluster, 'properties'>, defaultPlugin: string | undefined): PluginChoice {
  const entry = entryOf(cluster);
  if (entry !== undefined && entry !== null) {
    const declared = declaration.safeParse(entry).data;
    if (!declared) return simpleInstead("The cluster's placement plugin names no class.");
    const name = NAMES.find((known) => declared.class === `${PACKAGE}.${known}PlacementFactory`);
    if (!name) {
      const fault = `The cluster's placement plugin, ${declared.class}, is none of Solr's four, and no extension.`;
      const warning = `${fault} So nothing is moved to even out load, and a replica goes only to a node like those that hold its collection.`;
      return { plugin: { name: 'Unknown' }, warnings: [warning] };
    }
    return configured(name, declared.config);
  }
  if (defaultPlugin === undefined) return { plugin: undefined, warnings: [] };
  const name = NAMES.find((known) => known.toLowerCase() === defaultPlugin.trim().toLowerCase());
  if (name) return configured(name, undefined);
  return simpleInstead(
    `The setting placementPlugin is '${defaultPlugin}', not simple, random, minimizecores or affinity.`,
  );
}

function configured(name: PluginName, written: unknown): PluginChoice {
  if (name !== 'Affinity') return { plugin: { name }, warnings: [] };
  const invalid = (fault: string) => simpleInstead(`The Affinity plugin's config is invalid: ${fault}.`);
  const result = affinityKeys.safeParse(written ?? {});
  if (!result.success)
    return invalid(result.error.issues.map(({ path, message }) => [...path, message].join(': ')).join('; '));

  const { withCollections, ...keys } = result.data;
  const config = { ...keys, withCollection: new Map([...withCollections, ...keys.withCollection]) };
  const inBoth = [...keys.withCollection.keys()].find((primary) => config.withCollectionShards.has(primary));
  if (inBoth !== undefined) return invalid(`${inBoth} is in both withCollection and withCollectionShards`);

  const known = Object.keys(affinityKeys.shape);
  const warnings = Object.keys(written ?? {})
    .filter((key) => !known.includes(key))
    .map((key) => `The Affinity plugin has no key '${key}', so it is ignored.${didYouMean(key, known)}`);
  if (withCollections.size > 0)
    warnings.push("The Affinity key 'withCollections' is obeyed here, but Solr reads only 'withCollection'.");
  return { plugin: { name, config }, warnings };
}

function simpleInstead(fault: string): PluginChoice {
  return { plugin: { name: 'Simple' }, warnings: [`${fault} Replicas are placed as by the Simple plugin.`] };
}
