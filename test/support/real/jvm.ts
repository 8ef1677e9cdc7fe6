import { join } from 'node:path';
import { Program } from './program.ts';

export type SystemProperties = Record<string, string | number | boolean>;

interface JvmOptions {
  label: string;
  /** By default the one on the PATH. */
  java?: string;
  classPath: string;
  mainClass: string;
  args: string[];
  /** Its working and temporary folder. */
  folder: string;
  systemProperties: SystemProperties;
  flags?: string[];
}

/** Several short-lived JVMs share two cores, so a quick start counts for more than peak speed. */
const usualFlags = ['-Xms128m', '-Xmx512m', '-XX:TieredStopAtLevel=1', '-XX:+UseSerialGC', '-XX:-UsePerfData'];

export function startJvm({
  label,
  java = 'java',
  classPath,
  mainClass,
  args,
  folder,
  systemProperties,
  flags = [],
}: JvmOptions): Program {
  const properties = Object.entries({
    'java.io.tmpdir': folder,
    'log4j2.configurationFile': join(import.meta.dirname, 'java', 'log4j2.xml'),
    'log4j2.disableJmx': true,
    'test.log.file': join(folder, 'server.log'),
    ...systemProperties,
  }).map(([name, value]) => `-D${name}=${value}`);
  const allArgs = [...usualFlags, ...flags, ...properties, '-cp', classPath, mainClass, ...args];
  return new Program({ label, command: java, args: allArgs, cwd: folder });
}
