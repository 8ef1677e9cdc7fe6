import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';

export const oldestJava = 17;

interface Tool {
  description: string;
  debianPackage: string;
  isPresent(): boolean;
}

export function versionText(command: string): string {
  const { stdout, stderr } = spawnSync(command, ['-version'], { encoding: 'utf8' });
  return `${stdout}${stderr}`;
}

function javaVersion(command: string): number {
  return Number(/(?:version "|javac )(\d+)/.exec(versionText(command))?.[1] ?? 0);
}

const succeeds = (command: string, ...args: string[]) => spawnSync(command, args).status === 0;

export const jdk: Tool = {
  description: `a JDK ${oldestJava} or later (java and javac on the PATH)`,
  debianPackage: 'default-jdk-headless',
  isPresent: () => javaVersion('java') >= oldestJava && javaVersion('javac') >= oldestJava,
};

/** The folder of a JDK's programs. Empty for the JDK on the PATH, so that `join(folder, 'java')` is a command. */
export function findJdk(release: number): string {
  if (release <= oldestJava) {
    requireTools(jdk);
    return '';
  }
  const installed = ['/usr/lib/jvm', join(homedir(), '.jdks')].flatMap((parent) =>
    existsSync(parent) ? readdirSync(parent).map((name) => join(parent, name)) : [],
  );
  const homes = [process.env.SOLR_JAVA_HOME, process.env.JAVA_HOME, ...installed];
  const folders = [...homes.flatMap((home) => (home ? [join(home, 'bin')] : [])), ''];
  const found = folders.find((folder) => javaVersion(join(folder, 'javac')) >= release);
  if (found !== undefined) return found;
  throw new Error(
    `This needs a JDK ${release} or later, and none is in JAVA_HOME, /usr/lib/jvm, ~/.jdks or on the PATH.\n` +
      `Install one, such as Debian 13's openjdk-21-jdk-headless, or set SOLR_JAVA_HOME to its folder.`,
  );
}

export const maven: Tool = {
  description: 'Maven (mvn on the PATH)',
  debianPackage: 'maven',
  isPresent: () => succeeds('mvn', '--version'),
};

/** `CHROMIUM` names another browser of that family. */
export const chromiumPath = process.env.CHROMIUM ?? '/usr/bin/chromium';

export const chromium: Tool = {
  description: `Chromium (${chromiumPath}, or set CHROMIUM)`,
  debianPackage: 'chromium',
  isPresent: () => succeeds(chromiumPath, '--version'),
};

/** Installs what is missing where apt-get may be run without a password, and otherwise names it. */
export function requireTools(...tools: Tool[]): void {
  const absent = tools.filter((tool) => !tool.isPresent());
  if (absent.length === 0) return;
  tryToInstall(absent.map((tool) => tool.debianPackage));

  const missing = absent.filter((tool) => !tool.isPresent());
  if (missing.length === 0) return;
  throw new Error(
    `This needs ${missing.map((tool) => tool.description).join(' and ')}, which could not be installed.\n` +
      `On Debian 12 or later: sudo apt-get install ${missing.map((tool) => tool.debianPackage).join(' ')}`,
  );
}

function tryToInstall(packages: string[]): void {
  const isRoot = process.getuid?.() === 0;
  if (!succeeds('apt-get', '--version') || !(isRoot || succeeds('sudo', '-n', 'true'))) return;

  process.stderr.write(`Installing ${packages.join(' and ')} with apt-get.\n`);
  const aptGet = ['env', 'DEBIAN_FRONTEND=noninteractive', 'apt-get', '-qq', '-o', 'DPkg::Lock::Timeout=300'];
  for (const step of [['update'], ['install', '-y', '--no-install-recommends', ...packages]]) {
    const run = spawnSync(isRoot ? 'env' : 'sudo', [...aptGet, ...step], { stdio: ['ignore', 'ignore', 'inherit'] });
    if (run.signal) return;
  }
}
