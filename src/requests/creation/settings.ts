import { z } from 'zod';
import { collectionSetting, type Collection } from '../../cluster/cluster.ts';
import { didYouMean } from '../../lib/did-you-mean.ts';
import { flag, numeric } from '../../lib/lenient-values.ts';
import { LegacyRuleError } from '../../placement/legacy/rule.ts';
import { parseLegacyRules } from '../../placement/legacy/setting.ts';
import type { PlanningInput } from '../../placement/planning-input.ts';
import { awaitPicture } from '../await-picture.ts';
import { refuse } from '../input/accepted-params.ts';
import { all, parseParams } from '../input/params.ts';
import { RequestFailure, type Params } from '../job.ts';
import type { Workflow } from '../workflow.ts';

/** What Solr 9 drops without a word, and we keep as collection properties. */
export const SETTING_NAMES = ['policy', 'snitch', 'rule', 'autoAddReplicas', 'maxShardsPerNode', 'withCollection'];

/** By property name. An empty value clears the setting. */
export type Settings = ReadonlyMap<string, string>;

/** All properties of a collection share one znode. */
export const MOST_CHARACTERS = 20_000;

const orEmpty = <Schema extends z.ZodType>(schema: Schema, error: string) =>
  z.union([z.literal(''), schema], { error }).optional();
const singleValued = z.object({
  policy: z.string().optional(),
  autoAddReplicas: orEmpty(flag, 'expected true or false'),
  maxShardsPerNode: orEmpty(
    numeric(z.int().refine((limit) => limit === -1 || limit >= 1, 'expected -1, or 1 or more')),
    'expected -1, or 1 or more',
  ),
  withCollection: z.string().optional(),
});

export function settingsIn(params: Params): Settings {
  const settings = new Map<string, string>();
  // The snitch comes first, since the rules cannot be read without it.
  for (const name of ['snitch', 'rule']) {
    const given = all(params, name);
    const values = given.filter((value) => value.trim() !== '');
    if (given.length > 0) settings.set(name, values.join(';'));
  }
  for (const [name, value] of Object.entries(parseParams(singleValued, params))) {
    if (new Set(all(params, name)).size > 1) refuse(`The parameter '${name}' is given twice, with different values.`);
    if (value !== undefined) settings.set(name, String(value));
  }
  for (const [name, value] of settings)
    if (value.length > MOST_CHARACTERS) refuse(`'${name}' is over the limit of ${MOST_CHARACTERS} characters.`);
  return settings;
}

/** Solr cannot store an empty property, so a value that an upgraded `state.json` carries is masked by a neutral one. */
const NEUTRAL: Readonly<Record<string, string>> = { rule: '[]', autoAddReplicas: 'false', maxShardsPerNode: '-1' };

function storedValue({ stateProperties }: Collection, name: string, value: string): string | undefined {
  if (value !== '') return value;
  return Object.hasOwn(stateProperties, name) ? NEUTRAL[name] : undefined;
}

export function withSettings(collection: Collection, settings: Settings): Collection {
  const kept = Object.entries(collection.properties).filter(([name]) => !settings.has(name));
  const set = [...settings].flatMap(([name, given]) => {
    const value = storedValue(collection, name, given);
    return value === undefined ? [] : [[name, value] as const];
  });
  return { ...collection, properties: Object.fromEntries([...kept, ...set]) };
}

/** Throws a 400 unless the collection could be placed under the settings. */
export function checkSettings({ cluster, rules }: PlanningInput, collection: Collection, settings: Settings): void {
  const policy = settings.get('policy');
  if (policy && !rules.policies.has(policy))
    refuse(`No policy is named '${policy}'.${didYouMean(policy, rules.policies.keys())}`);

  const after = withSettings(collection, settings);
  try {
    if (settings.has('rule') || settings.has('snitch'))
      parseLegacyRules(collectionSetting(after, 'rule'), collectionSetting(after, 'snitch') !== undefined);
  } catch (error) {
    if (!(error instanceof LegacyRuleError)) throw error;
    refuse(`Invalid ${error.message}`);
  }

  const partner = settings.get('withCollection');
  if (!partner) return;
  if (partner === collection.name) refuse(`withCollection must name another collection.`);
  const secondary =
    cluster.collections.get(partner) ??
    refuse(`withCollection: there is no collection '${partner}'.${didYouMean(partner, cluster.collections.keys())}`);
  const shardCount = secondary.shards.filter(({ state }) => state === 'active').length;
  if (shardCount !== 1) refuse(`withCollection: '${partner}' must have one shard, and has ${shardCount}.`);
}

/** Resolves once the picture shows the settings. Safe to repeat. */
export async function storeSettings(workflow: Workflow, collection: Collection, settings: Settings): Promise<void> {
  const { context } = workflow;
  const { name: collectionName } = collection;
  const { properties } = withSettings(collection, settings);
  for (const propertyName of settings.keys()) {
    const propertyValue = properties[propertyName];
    if (propertyValue === collection.properties[propertyName]) continue;
    const params = Object.entries({
      name: collectionName,
      propertyName,
      ...(propertyValue !== undefined && { propertyValue }),
    });
    await workflow.call(`property-${propertyName}`, { command: 'COLLECTIONPROP', collection: collectionName, params });
  }
  const isShown = await awaitPicture(context, ({ collections }) => {
    const now = collections.get(collection.name);
    return [...settings.keys()].every((name) => now?.properties[name] === properties[name]);
  });
  if (!isShown) throw new RequestFailure(500, `The properties of ${collection.name} did not show in ZooKeeper.`);
}
