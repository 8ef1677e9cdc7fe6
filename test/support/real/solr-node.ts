import { existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import type { SolrVersion } from './jars.ts';
import { startJvm, type SystemProperties } from './jvm.ts';
import type { Program } from './program.ts';
import { loginFor } from './security.ts';

/** What runs one version of Solr. */
export interface Installation {
  version: SolrVersion;
  java: string;
  classPath: string;
  jvmFlags: string[];
}

interface NodeSetup {
  port: number;
  folder: string;
  installation: Installation;
  zkHost: string;
  solrXml: (version: SolrVersion) => string;
  systemProperties: SystemProperties;
}

/** One Solr node in its own JVM. It keeps its port, and so its name, and its files across restarts. */
export class SolrNode {
  /** As in `/live_nodes`. */
  readonly name: string;
  readonly baseUrl: string;
  /** Holds a folder per core. */
  readonly home: string;
  readonly logFile: string;
  readonly #setup: NodeSetup;
  #jvm: Program | undefined;
  #ready = false;

  constructor(setup: NodeSetup) {
    this.name = `127.0.0.1:${setup.port}_solr`;
    this.baseUrl = `http://127.0.0.1:${setup.port}/solr`;
    this.home = join(setup.folder, 'home');
    this.logFile = join(setup.folder, 'server.log');
    this.#setup = setup;
  }

  /** Its process exists, though it may be starting or frozen. */
  get running(): boolean {
    return this.#jvm?.running ?? false;
  }

  /** It can be expected to answer a request. */
  get serving(): boolean {
    return this.running && this.#ready && !this.#jvm?.frozen;
  }

  /** Resolves when the node is live. Its replicas may still be recovering. */
  async start(): Promise<void> {
    if (this.running) throw new Error(`Solr node ${this.name} is already running.`);
    const { port, folder, installation, zkHost, solrXml, systemProperties } = this.#setup;
    const { version, java, classPath, jvmFlags } = installation;
    mkdirSync(this.home, { recursive: true });
    writeFileSync(join(this.home, 'solr.xml'), solrXml(version));
    this.#ready = false;
    this.#jvm = startJvm({
      label: `Solr node ${this.name}`,
      java,
      classPath,
      mainClass: 'SolrNode',
      args: [this.home, String(port), zkHost],
      folder,
      flags: jvmFlags,
      systemProperties: {
        'solr.log.dir': folder,
        'solr.install.dir': folder,
        'solr.configset.default.confdir': join(import.meta.dirname, 'configset'),
        'solr.default.confdir': join(import.meta.dirname, 'configset'),
        ...systemProperties,
      },
    });
    await this.#jvm.waitUntil('ready', () => this.#isHealthy());
    this.#ready = true;
  }

  /** SIGKILL: its replicas stay `active`, and it stays in `/live_nodes` until its session expires. */
  async kill(): Promise<void> {
    this.#ready = false;
    await this.#jvm?.kill();
  }

  /** SIGTERM: its replicas turn `down`, and it leaves `/live_nodes` at once. */
  async stop(): Promise<void> {
    this.#ready = false;
    await this.#jvm?.stop();
  }

  /** Stops it, and starts another version of Solr on the same files. */
  async restartAs(installation: Installation): Promise<void> {
    await this.stop();
    this.#setup.installation = installation;
    await this.start();
  }

  /** Erases its cores, so that it starts again as if with a new disk. */
  wipe(): void {
    if (this.running) throw new Error(`Kill or stop Solr node ${this.name} before wiping it.`);
    rmSync(this.home, { recursive: true, force: true });
  }

  /** The cores that have a folder, loaded or not. */
  coresOnDisk(): string[] {
    return existsSync(this.home) ? readdirSync(this.home).filter((name) => name.includes('_replica_')) : [];
  }

  removeCoreFolders(): void {
    for (const core of this.coresOnDisk()) rmSync(join(this.home, core), { recursive: true, force: true });
  }

  /** SIGSTOP, like a long garbage collection. */
  freeze(): void {
    this.#jvm?.freeze();
  }

  thaw(): void {
    this.#jvm?.thaw();
  }

  async #isHealthy(): Promise<boolean> {
    const response = await fetch(`${this.baseUrl}/admin/info/health`, {
      headers: loginFor(this.baseUrl),
      signal: AbortSignal.timeout(5000),
    });
    await response.arrayBuffer();
    return response.ok;
  }
}
