import { AFFINITY_ATTRIBUTES, METRIC_PREFIX, SYSPROP_PREFIX, type AttributeValue } from '../../cluster/attributes.ts';

/** Read whether or not a rule names them. The disk comes with every request. */
export const ALWAYS_READ: readonly string[] = [
  'freedisk',
  'totaldisk',
  'heapUsage',
  'sysLoadAvg',
  ...Object.values(AFFINITY_ATTRIBUTES),
];

/** What Solr shows in place of a hidden system property. */
const REDACTED = '--REDACTED--';

interface Source {
  readonly key: string;
  readonly read: (value: unknown) => AttributeValue | undefined;
}

const timesHundred = (value: unknown) => (typeof value === 'number' && value >= 0 ? value * 100 : undefined);
const diskType = (spins: unknown) => (typeof spins !== 'boolean' ? undefined : spins ? 'rotational' : 'ssd');

function plain(value: unknown): AttributeValue | undefined {
  if (typeof value === 'boolean') return String(value);
  return typeof value === 'number' || (typeof value === 'string' && value !== REDACTED) ? value : undefined;
}

export const LOAD_AVERAGE_KEY = 'solr.jvm:os.systemLoadAverage';

const NAMED_SOURCES = new Map<string, Source>([
  ['heapUsage', { key: 'solr.jvm:memory.heap.usage', read: timesHundred }],
  ['sysLoadAvg', { key: LOAD_AVERAGE_KEY, read: timesHundred }],
  ['diskType', { key: 'solr.node:CONTAINER.fs.coreRoot.spins', read: diskType }],
]);

/** What the key of a system property begins with. */
export const PROPERTY_KEY = 'solr.jvm:system.properties:';

export function propertyKey(property: string): string {
  return PROPERTY_KEY + property.replaceAll(':', '\\:');
}

/** Undefined for an attribute that is no metric of its own. */
function sourceOf(name: string): Source | undefined {
  if (name.startsWith(METRIC_PREFIX)) return { key: name.slice(METRIC_PREFIX.length), read: plain };
  if (!name.startsWith(SYSPROP_PREFIX)) return NAMED_SOURCES.get(name);
  return { key: propertyKey(name.slice(SYSPROP_PREFIX.length)), read: plain };
}

export function attributeKeys(names: Iterable<string>): string[] {
  return [...names].flatMap((name) => sourceOf(name)?.key ?? []);
}

/** Those of the attributes that the node has. */
export function attributesIn(valueOf: (key: string) => unknown, names: Iterable<string>): Map<string, AttributeValue> {
  const values = new Map<string, AttributeValue>();
  for (const name of names) {
    const source = sourceOf(name);
    const value = source?.read(valueOf(source.key));
    if (value !== undefined) values.set(name, value);
  }
  return values;
}
