import { z } from 'zod';
import { anyCase, numeric } from '../lib/lenient-values.ts';
import type { NodeProviderSettings } from './node-provider.ts';

const text = z.string().min(1);
const count = numeric(z.number().int().min(1).max(1000));
const seconds = numeric(z.number().min(1).max(86_400));
const onOff = z.union([z.boolean(), z.stringbool()], 'expected true or false').default(false);
/** A YAML list, a repeated flag, or text with commas. */
const list = z
  .union([z.string(), z.array(z.string())], 'expected a list of names')
  .transform((given) => [given].flat().flatMap((part) => part.split(/[,\s]+/).filter((item) => item !== '')))
  .default([]);
// Basic authentication ends the name at the first colon.
const username = text.regex(/^[^:]*$/, 'a user name cannot hold a colon').optional();
const secret = text.optional();
const file = text.optional();
const fileOf = (name: string) => file.describe(`A file that holds ${name}`);

/** Every setting of `serve`, with its default and its description. Flags, variables and the docs derive from this. */
export const settingsSchema = z.strictObject({
  zkHost: text.describe("Solr's ZooKeeper connect string, with its chroot, as in zk1:2181,zk2:2181/solr"),
  host: text.default('127.0.0.1').describe('The address that the API listens on'),
  port: numeric(z.number().int().min(0).max(65_535)).default(8990).describe('The port that the API listens on'),
  instanceName: text
    .optional()
    .describe("This instance's name in status and logs; by default its host name and process id"),
  logLevel: anyCase(['debug', 'info', 'warn', 'error']).default('info').describe('debug, info, warn or error'),
  logFormat: anyCase(['auto', 'pretty', 'json'])
    .default('auto')
    .describe('pretty, json, or auto: pretty on a terminal'),
  dryRun: onOff.describe('Plan and record, but change nothing in Solr'),

  readToken: secret.describe('A bearer token that may read from the API'),
  readTokenFile: fileOf('readToken'),
  writeToken: secret.describe('A bearer token that may read and change'),
  writeTokenFile: fileOf('writeToken'),
  readUsername: username.describe('A Basic user that may read from the API'),
  readPassword: secret.describe("That user's password"),
  readPasswordFile: fileOf('readPassword'),
  writeUsername: username.describe('A Basic user that may read and change'),
  writePassword: secret.describe("That user's password"),
  writePasswordFile: fileOf('writePassword'),
  evictionToken: secret.describe("The secret in the path of Kubernetes' eviction webhook"),
  evictionTokenFile: fileOf('evictionToken'),
  tlsCertFile: file.describe("The API's certificate chain, as PEM; with it the API speaks only HTTPS"),
  tlsKeyFile: file.describe("That certificate's private key, as PEM"),
  allowUnauthenticated: onOff.describe('Listen beyond loopback although no credentials are set'),
  allowedHosts: list.describe('Further host names by which callers may reach the API'),
  webhookAllowedHosts: list.describe('The only hosts that webhooks may go to: names, wildcards, addresses, CIDR'),

  zkSessionTimeoutSeconds: seconds
    .default(15)
    .describe('How long after a crash of the leader another instance takes over'),
  zkDigestUsername: text.optional().describe("The ZooKeeper user with all rights, as in Solr's setting of this name"),
  zkDigestPassword: secret.describe("That user's password"),
  zkDigestPasswordFile: fileOf('zkDigestPassword'),
  zkDigestReadonlyUsername: text.optional().describe('A ZooKeeper user that may read the znodes under /autoscaler'),
  zkDigestReadonlyPassword: secret.describe("That user's password"),
  zkDigestReadonlyPasswordFile: fileOf('zkDigestReadonlyPassword'),

  solrUsername: username.describe("The daemon's user in Solr's Basic authentication"),
  solrPassword: secret.describe("That user's password"),
  solrPasswordFile: fileOf('solrPassword'),
  solrTokenFile: file.describe('A file that holds a bearer token for Solr; it is read again when it changes'),
  solrCaFile: file.describe("The authorities that sign Solr's certificates, as PEM; by default the public ones"),
  solrCertFile: file.describe('A client certificate to show to Solr, as PEM'),
  solrKeyFile: file.describe("That certificate's private key, as PEM"),
  solrUrlScheme: anyCase(['http', 'https']).optional().describe('http or https; by default what the cluster says'),
  solrRequestTimeoutSeconds: seconds.default(10).describe('How long one request to Solr may take'),
  metricsIntervalSeconds: seconds.default(10).describe("How often each node's metrics are read"),
  placementPlugin: text.optional().describe('simple, random, minimizecores or affinity, if ZooKeeper names no plugin'),

  autoReplicaFailoverWaitAfterExpiration: numeric(z.number().int().min(0))
    .default(120_000)
    .describe('The waitFor of .auto_add_replicas, in milliseconds as in Solr 8'),
  maxOperations: count.default(10).describe('How many operations run at once'),
  maxCopiesIntoNode: count.default(2).describe('How many indexes are copied into one node at once'),
  maxCopiesOutOfNode: count.default(2).describe('How many indexes are copied out of one node at once'),
  maxRestarts: count.optional().describe('How many nodes may restart at once; by default a quarter of them'),
  protectOnEviction: onOff.describe("Let a Kubernetes eviction give a shard's only copy a temporary second one"),
  historyMaxEntries: numeric(z.number().int().min(10).max(100_000))
    .default(2000)
    .describe('How many entries the history keeps'),
  copyStallSeconds: seconds.default(600).describe('How long a copy may show no progress before it is given up'),
  clientsSendToLeaders: onOff.describe('Let a leader of Solr before 9.4 step down under indexing'),

  targetCpu: numeric(z.number().min(0.001).max(1))
    .default(0.7)
    .describe('The fraction of its CPUs that each node should stay under'),
  spareNodes: z
    .union(
      [numeric(z.number().int().min(0).max(100)), z.literal('zone')],
      'expected a whole number from 0 to 100, or zone',
    )
    .default(1)
    .describe('How many nodes the desired node count allows to be lost, or zone for a whole one'),
  diskHeadroom: numeric(z.number().min(0).max(0.9))
    .default(0.2)
    .describe('The fraction of each disk that the desired node count keeps free'),
  capacityHoldSeconds: numeric(z.number().min(0).max(86_400))
    .default(600)
    .describe('How long fewer nodes must be enough before the desired count falls'),
});

/** A secret that was given as a file stands under its own name, already read. */
export type Settings = z.infer<typeof settingsSchema> & {
  /** Module files by class name. Only the settings file can name them. */
  readonly extensions: Readonly<Record<string, string>>;
  /** Only the settings file can name one. */
  readonly nodeProvider?: NodeProviderSettings | undefined;
};
export type SettingName = keyof typeof settingsSchema.shape;

export interface SettingInfo {
  readonly name: SettingName;
  readonly description: string;
  readonly defaultValue: unknown;
  readonly variable: string;
  /** A secret's flag is refused, since anyone on the machine can read a command line. */
  readonly flag: string;
  readonly kind: 'value' | 'switch' | 'list' | 'file' | 'secret';
}

export const SETTINGS: readonly SettingInfo[] = Object.entries(settingsSchema.shape).map(([name, schema]) => {
  const words = name.split(/(?=[A-Z])/);
  const defaultValue = schema.safeParse(undefined).data;
  return {
    name: name as SettingName,
    description: schema.description ?? '',
    defaultValue,
    variable: name === 'zkHost' ? 'ZK_HOST' : `AUTOSCALER_${words.join('_').toUpperCase()}`,
    flag: `--${words.join('-').toLowerCase()}`,
    kind: kindOf(name, defaultValue),
  };
});

function kindOf(name: string, defaultValue: unknown): SettingInfo['kind'] {
  if (/(Password|Token)$/.test(name)) return 'secret';
  if (name.endsWith('File')) return 'file';
  if (Array.isArray(defaultValue)) return 'list';
  return typeof defaultValue === 'boolean' ? 'switch' : 'value';
}
