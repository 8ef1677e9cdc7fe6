import { readFileSync, writeFileSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { cached, cacheRoot } from './cache.ts';
import { jdk, maven, requireTools } from '../system-tools.ts';
import { runToEnd } from './program.ts';

export type SolrVersion = '8.11.4' | '9.10.1';

export const solrVersion: SolrVersion = '9.10.1';

const copyDependencies = 'org.apache.maven.plugins:maven-dependency-plugin:3.6.1:copy-dependencies';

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
    const args = ['--batch-mode', '--quiet', copyDependencies, `-DoutputDirectory=${folder}`];
    // Maven's shared repository is not safe for two runs at once, and remembers failed downloads.
    args.push(`-Dmaven.repo.local=${join(scratch, 'repository')}`);
    await runToEnd({ label: 'Maven', command: 'mvn', args, cwd: scratch });
  });
  return join(jars, '*');
}

/** The class path of these Java source files, compiled against the artifacts, and of the artifacts. */
export async function buildClassPath(artifacts: string[], sources: string[]): Promise<string> {
  const jars = await resolveArtifacts(artifacts);
  requireTools(jdk);
  const texts = sources.map((source) => readFileSync(source, 'utf8'));
  const compiled = await cached('compiled', [...artifacts, ...texts], async (folder, scratch) => {
    const classes = join(scratch, 'classes');
    const args = ['--release', '17', '-proc:none', '-encoding', 'UTF-8', '-cp', jars, '-d', classes, ...sources];
    await runToEnd({ label: 'javac', command: 'javac', args });
    // The JVM's class archives work with jars only.
    await runToEnd({ label: 'jar', command: 'jar', args: ['cf', join(folder, 'main.jar'), '-C', classes, '.'] });
  });
  return [join(compiled, 'main.jar'), jars].join(delimiter);
}

/** Solr 9 moved the class that runs a node in Jetty to its test framework. */
const SOLR_ARTIFACTS: Record<SolrVersion, string[]> = {
  '8.11.4': ['solr-core'],
  '9.10.1': ['solr-core', 'solr-test-framework'],
};
const solrClassPaths: Partial<Record<SolrVersion, Promise<string>>> = {};

/** Solr, ZooKeeper, our `SolrNode` main class and our backup repository. */
export function solrClassPath(version = solrVersion): Promise<string> {
  return (solrClassPaths[version] ??= buildClassPath(
    SOLR_ARTIFACTS[version].map((name) => `org.apache.solr:${name}:${version}`),
    ['SolrNode.java', 'HeldBackups.java'].map((file) => join(import.meta.dirname, 'java', file)),
  ));
}
