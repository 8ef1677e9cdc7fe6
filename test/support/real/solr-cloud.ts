import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { cached } from './cache.ts';
import { createCollection } from './collections.ts';
import { indexDocuments } from './documents.ts';
import { javaFor, RELEASES, solrClassPath, solrVersion, type SolrVersion } from './jars.ts';
import { versionText } from '../system-tools.ts';
import type { SystemProperties } from './jvm.ts';
import { temporaryFolder } from './leftovers.ts';
import { freePort } from './ports.ts';
import { SolrNode, type Installation } from './solr-node.ts';
import { startZooKeeper } from './zookeeper.ts';

export type { SolrNode };

export interface NodeOptions {
  /** Such as `availability_zone` or `solr.node.roles`. */
  systemProperties?: SystemProperties;
}

export interface Login {
  username: string;
  password: string;
}

export interface SolrCloudOptions {
  nodes: number | NodeOptions[];
  /** That every node starts as. By default 9.10.1. */
  version?: SolrVersion;
  /** Such as `/solr`. */
  chroot?: string;
  /** Compresses every `state.json`. */
  compressState?: boolean;
  /** Puts digest ACLs on Solr's znodes. */
  zkDigest?: Login & { readOnly?: Login };
  /** How long a crashed node stays in `/live_nodes`. */
  zkSessionTimeoutMs?: number;
  /** How long an empty replica waits for a better one before it takes the lead. */
  leaderVoteWaitMs?: number;
  /** By default the cluster starts one server. It stops this one too. */
  zooKeeper?: { readonly address: string; stop(): Promise<void> };
}

export interface SolrCloud {
  /** The connect string, with the chroot. */
  readonly zkHost: string;
  /** A folder that BACKUP and RESTORE may use. */
  readonly backupDir: string;
  /** Every node ever started, in order, running or not. */
  readonly nodes: readonly SolrNode[];
  /** `nodes[index]`, which must exist. */
  node(index: number): SolrNode;
  addNode(options?: NodeOptions): Promise<SolrNode>;
  /** Restarts the node as this version. Resolves when it is live. */
  upgrade(node: SolrNode, version: SolrVersion): Promise<void>;
  /** Ends every process and removes every file. */
  stop(): Promise<void>;
}

export async function startSolrCloud(options: SolrCloudOptions): Promise<SolrCloud> {
  return launch(options, await install(options.version));
}

async function install(version = solrVersion): Promise<Installation> {
  const plain = { version, java: javaFor(version), classPath: await solrClassPath(version), jvmFlags: [] };
  return { ...plain, jvmFlags: [`-XX:SharedArchiveFile=${await classArchive(plain)}`] };
}

/** The classes that a working node has loaded, which spare later nodes much of their start. A JVM ignores a misfit. */
async function classArchive(plain: Installation): Promise<string> {
  const file = 'solr.jsa';
  const archive = await cached('archive', [plain.classPath, versionText(plain.java)], async (folder) => {
    process.stderr.write('Running Solr briefly, so that it starts faster from now on. This happens once.\n');
    const jvmFlags = [`-XX:ArchiveClassesAtExit=${join(folder, file)}`, '-Xlog:cds=off'];
    const cloud = await launch({ nodes: 1, version: plain.version }, { ...plain, jvmFlags });
    try {
      await indexDocuments(await createCollection(cloud, 'warm-up', { shards: 1 }), 1);
      await cloud.node(0).stop();
    } finally {
      await cloud.stop();
    }
  });
  return join(archive, file);
}

async function launch(options: SolrCloudOptions, installation: Installation): Promise<SolrCloud> {
  const { version = solrVersion } = options;
  const zooKeeper = options.zooKeeper ?? (await startZooKeeper());
  const zkHost = zooKeeper.address + (options.chroot ?? '');
  const folder = temporaryFolder('solr');
  const backupDir = join(folder.path, 'backups');
  mkdirSync(backupDir);
  const nodes: SolrNode[] = [];

  async function defineNode({ systemProperties }: NodeOptions = {}): Promise<SolrNode> {
    const port = await freePort();
    const node = new SolrNode({
      port,
      folder: join(folder.path, String(port)),
      installation,
      zkHost,
      solrXml: (running) => solrXmlFor(running, options, backupDir),
      systemProperties: {
        createZkChroot: true,
        luceneVersion: RELEASES[version].lucene,
        ...digestProperties(options),
        ...systemProperties,
      },
    });
    nodes.push(node);
    return node;
  }

  const cloud: SolrCloud = {
    zkHost,
    backupDir,
    nodes,
    node(index) {
      const node = nodes[index];
      if (!node) throw new Error(`The cluster has ${nodes.length} nodes, so none has the index ${index}.`);
      return node;
    },
    async addNode(nodeOptions) {
      const node = await defineNode(nodeOptions);
      await node.start();
      return node;
    },
    upgrade: async (node, newer) => node.restartAs(await install(newer)),
    async stop() {
      await Promise.all([...nodes.map((node) => node.kill()), zooKeeper.stop()]);
      folder.remove();
    },
  };

  try {
    const wanted = typeof options.nodes === 'number' ? Array<NodeOptions>(options.nodes).fill({}) : options.nodes;
    for (const nodeOptions of wanted) await defineNode(nodeOptions);
    // The first node lays out ZooKeeper and uploads the configset; several at once would race.
    await nodes[0]?.start();
    await Promise.all(nodes.slice(1).map((node) => node.start()));
  } catch (error) {
    await cloud.stop();
    throw error;
  }
  return cloud;
}

const digestClasses = {
  zkACLProvider: 'org.apache.solr.common.cloud.DigestZkACLProvider',
  zkCredentialsProvider: 'org.apache.solr.common.cloud.DigestZkCredentialsProvider',
  zkCredentialsInjector: 'org.apache.solr.common.cloud.VMParamsZkCredentialsInjector',
};

function digestProperties({ zkDigest }: SolrCloudOptions): SystemProperties {
  if (!zkDigest) return {};
  const { username, password, readOnly } = zkDigest;
  return {
    ...digestClasses,
    zkDigestUsername: username,
    zkDigestPassword: password,
    ...(readOnly && { zkDigestReadonlyUsername: readOnly.username, zkDigestReadonlyPassword: readOnly.password }),
  };
}

function solrXmlFor(version: SolrVersion, options: SolrCloudOptions, backupDir: string): string {
  const cloudSettings = {
    host: '127.0.0.1',
    hostPort: '${hostPort}',
    ...(version !== '10.0.0' && { hostContext: 'solr' }),
    zkClientTimeout: options.zkSessionTimeoutMs ?? 6000,
    leaderVoteWait: options.leaderVoteWaitMs ?? 10_000,
    ...(options.compressState && { minStateByteLenForCompression: 1 }),
    ...(options.zkDigest && digestClasses),
  };
  const entries = (settings: object) =>
    Object.entries(settings)
      .map(([name, value]) => `<str name="${name}">${value}</str>`)
      .join('\n');
  return `<solr>
${entries({ allowPaths: backupDir })}
<backup><repository name="local" class="HeldBackups" default="true"/></backup>
<metrics enabled="true"/>
<solrcloud>
${entries(cloudSettings)}
</solrcloud>
</solr>
`;
}
