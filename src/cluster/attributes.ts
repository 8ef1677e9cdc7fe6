import type { Cluster } from './cluster.ts';
import { parseNodeName } from './node-name.ts';
import { replicaCounts } from './occupancy.ts';
import { BYTES_PER_GB } from './readings.ts';

// What placement rules can say of a node, under Solr 8's names and in its units.

export type AttributeValue = string | number;

export const SYSPROP_PREFIX = 'sysprop.';
export const METRIC_PREFIX = 'metrics:';
/** `ip_1` is the last octet. */
export const IP_ATTRIBUTES: readonly string[] = ['ip_1', 'ip_2', 'ip_3', 'ip_4'];

/** The system properties that Solr's Affinity plugin goes by. */
export const AFFINITY_ATTRIBUTES = {
  zone: 'sysprop.availability_zone',
  replicaTypes: 'sysprop.replica_type',
  nodeTypes: 'sysprop.node_type',
  spreadDomain: 'sysprop.spread_domain',
} as const;

const USABLE_SPACE = `${METRIC_PREFIX}solr.node:CONTAINER.fs.usableSpace`;
/** The attributes that are a node's free disk, and the bytes in their units. */
export const FREE_DISK_UNITS: ReadonlyMap<string, number> = new Map([
  ['freedisk', BYTES_PER_GB],
  [USABLE_SPACE, 1],
]);

const KNOWN_FROM_ZOOKEEPER = new Set(['node', 'host', 'port', 'cores', 'nodeRole']);

/** Undefined when the node lacks the attribute, and when it `isUnread`. */
export function nodeAttribute(cluster: Cluster, node: string, name: string): AttributeValue | undefined {
  const readings = cluster.readings.get(node);
  switch (name) {
    case 'node':
      return node;
    case 'cores':
      return replicaCounts(cluster).get(node) ?? 0;
    case 'nodeRole':
      return cluster.liveNodes.get(node)?.designatedOverseer ? 'overseer' : undefined;
    case 'freedisk':
      return inGB(readings?.freeDiskBytes);
    case USABLE_SPACE:
      return readings?.freeDiskBytes ?? readings?.attributes?.get(name);
    case 'totaldisk':
      return inGB(readings?.totalDiskBytes);
    default:
      return readings?.attributes?.get(name) ?? fromNodeName(node, name);
  }
}

/** True while nobody can tell whether the node has the attribute: it has not answered for it yet, or not lately. */
export function isUnread(cluster: Cluster, node: string, name: string): boolean {
  if (KNOWN_FROM_ZOOKEEPER.has(name) || nodeAttribute(cluster, node, name) !== undefined) return false;
  const readings = cluster.readings.get(node);
  return readings === undefined || readings.askedFor?.has(name) === false;
}

/** A Solr 10 series in a metric's key: its name, any labels between braces, and optionally a rate. */
export const SERIES_KEY =
  /^([a-zA-Z_]\w*(?:\{(?: *[a-zA-Z_]\w* *= *"(?:[^"\\]|\\["\\n])*" *(?:,|(?=\})))*\})?)(?::((?:1|5|15)minRate))?$/;

/** Such as `metrics:solr_disk_space_megabytes{type="usable_space"}`. */
export function isSeriesAttribute(name: string): boolean {
  return name.startsWith(METRIC_PREFIX) && SERIES_KEY.test(name.slice(METRIC_PREFIX.length));
}

/** Whether the value holds for as long as its node stays live. */
export function lastsWhileLive(name: string): boolean {
  return name.startsWith(SYSPROP_PREFIX) || name === 'diskType' || IP_ATTRIBUTES.includes(name);
}

/** `ip_1` to `ip_4` of an IPv4 address; nothing for any other text. */
export function ipAttributes(address: string): Map<string, number> {
  const octets = /^\d{1,3}(\.\d{1,3}){3}$/.test(address) ? address.split('.').reverse() : [];
  return new Map(octets.map((octet, index) => [`ip_${index + 1}`, Number(octet)]));
}

function fromNodeName(node: string, name: string): AttributeValue | undefined {
  if (name === 'host' || name === 'port') return parseNodeName(node)?.[name];
  return IP_ATTRIBUTES.includes(name) ? ipAttributes(parseNodeName(node)?.host ?? '').get(name) : undefined;
}

function inGB(bytes: number | undefined): number | undefined {
  return bytes === undefined ? undefined : bytes / BYTES_PER_GB;
}
