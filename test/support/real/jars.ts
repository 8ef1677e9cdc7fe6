import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cached, cacheRoot } from './cache.ts';
import { findJdk, jdk, maven, oldestJava, requireTools } from '../system-tools.ts';
import { runToEnd } from './program.ts';

export type SolrVersion = '8.11.4' | '9.4.0' | '9.10.1' | '10.0.0';

export const solrVersion: SolrVersion = '9.10.1';

const dependencyPlugin = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1';

const SOLR_10_CORE = 'org.apache.solr:solr-core:10.0.0';
/** Solr 10 loads some classes of streaming as it starts. Those of Solr 9 will do, except for `SolrClientCache`. */
const SOLR_9_STREAMING = 'org.apache.solr:solr-solrj-streaming:9.10.1';
/** No test uses streaming, classification or Korean analysis, and not every Maven mirror has these jars for Solr 10. */
const LEFT_OUT_OF_SOLR_10 = ['solr-solrj-streaming', 'lucene-classification', 'lucene-analysis-nori'];

/** The POM of solr-core 10.0.0 gives Jackson no version, so Maven would ignore all of its dependencies. */
function mendSolr10Pom(repository: string): void {
  const file = join(repository, 'org/apache/solr/solr-core/10.0.0/solr-core-10.0.0.pom');
  const jackson = `<dependencyManagement><dependencies><dependency>
    <groupId>com.fasterxml.jackson</groupId><artifactId>jackson-bom</artifactId><version>2.20.0</version>
    <type>pom</type><scope>import</scope></dependency></dependencies></dependencyManagement>`;
  const isLeftOut = (dependency: string) => LEFT_OUT_OF_SOLR_10.some((name) => dependency.includes(`>${name}<`));
  const mended = readFileSync(file, 'utf8')
    .replace(/<dependency>.*?<\/dependency>/gs, (dependency) => (isLeftOut(dependency) ? '' : dependency))
    .replace('<dependencies>', `${jackson}<dependencies>`);
  writeFileSync(file, mended);
}

function pomFor(artifacts: string[]): string {
  const dependencies = artifacts.map((artifact) => {
    const [group, name, version] = artifact.split(':');
    return `<dependency><groupId>${group}</groupId><artifactId>${name}</artifactId><version>${version}</version></dependency>`;
  });
  return `<project><modelVersion>4.0.0</modelVersion>
    <groupId>local</groupId><artifactId>jars</artifactId><version>1</version>
    <dependencies>${dependencies.join('')}</dependencies></project>`;
}

/** The class path of these Maven artifacts (`group:name:version`) and all they depend on. */
async function resolveArtifacts(artifacts: string[]): Promise<string> {
  const jars = await cached('jars', artifacts, async (folder, scratch) => {
    requireTools(jdk, maven);
    process.stderr.write(`Fetching ${artifacts.join(' and ')} into ${cacheRoot}. This happens once.\n`);
    writeFileSync(join(scratch, 'pom.xml'), pomFor(artifacts));
    // Maven's shared repository is not safe for two runs at once, and remembers failed downloads.
    const repository = join(scratch, 'repository');
    const run = (goal: string, ...options: string[]) => {
      const args = ['--batch-mode', '--quiet', `-Dmaven.repo.local=${repository}`, `${dependencyPlugin}:${goal}`];
      return runToEnd({ label: 'Maven', command: 'mvn', args: [...args, ...options], cwd: scratch });
    };
    if (artifacts.includes(SOLR_10_CORE)) {
      await run('get', `-Dartifact=${SOLR_10_CORE}:pom`, '-Dtransitive=false');
      mendSolr10Pom(repository);
    }
    await run('copy-dependencies', `-DoutputDirectory=${folder}`);
  });
  return join(jars, '*');
}

/** The class path of these Java source files, compiled against the artifacts, and of the artifacts. */
export async function buildClassPath(artifacts: string[], sources: string[], java = oldestJava): Promise<string> {
  const tools = findJdk(java);
  const jars = await resolveArtifacts(artifacts);
  const texts = sources.map((source) => readFileSync(source, 'utf8'));
  const compiled = await cached('compiled', [...artifacts, ...texts], async (folder, scratch) => {
    const classes = join(scratch, 'classes');
    const args = ['--release', `${java}`, '-proc:none', '-encoding', 'UTF-8', '-cp', jars, '-d', classes, ...sources];
    await runToEnd({ label: 'javac', command: join(tools, 'javac'), args });
    // The JVM's class archives work with jars only.
    await runToEnd({
      label: 'jar',
      command: join(tools, 'jar'),
      args: ['cf', join(folder, 'main.jar'), '-C', classes, '.'],
    });
  });
  return [join(compiled, 'main.jar'), jars].join(delimiter);
}

interface Release {
  artifacts: string[];
  /** For `luceneMatchVersion`. */
  lucene: string;
  java: number;
  sources?: string[];
  otherArtifacts?: string[];
}

/** Solr 9 moved the class that runs a node in Jetty to its test framework. */
const withRunner = ['solr-core', 'solr-test-framework'];

export const RELEASES: Record<SolrVersion, Release> = {
  '8.11.4': { artifacts: ['solr-core'], lucene: '8.11', java: oldestJava },
  '9.4.0': { artifacts: withRunner, lucene: '9.8', java: oldestJava },
  '9.10.1': { artifacts: withRunner, lucene: '9.12', java: oldestJava },
  '10.0.0': {
    artifacts: withRunner,
    lucene: '10.3',
    java: 21,
    sources: ['solr-10/SolrClientCache.java'],
    otherArtifacts: [SOLR_9_STREAMING],
  },
};
const solrClassPaths: Partial<Record<SolrVersion, Promise<string>>> = {};

/** Solr, ZooKeeper, our `SolrNode` main class and our backup repository. */
export function solrClassPath(version = solrVersion): Promise<string> {
  const { artifacts, java, sources = [], otherArtifacts = [] } = RELEASES[version];
  return (solrClassPaths[version] ??= buildClassPath(
    [...artifacts.map((name) => `org.apache.solr:${name}:${version}`), ...otherArtifacts],
    ['SolrNode.java', 'HeldBackups.java', ...sources].map((file) => join(import.meta.dirname, 'java', file)),
    java,
  ));
}

/** The `java` command that can run this version. */
export function javaFor(version: SolrVersion): string {
  return join(findJdk(RELEASES[version].java), 'java');
}
