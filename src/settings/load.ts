import { dirname, resolve } from 'node:path';
import { distance } from 'fastest-levenshtein';
import { z } from 'zod';
import { didYouMean } from '../lib/did-you-mean.ts';
import { InvalidInput, messageOf } from '../lib/errors.ts';
import { isJsonObject } from '../lib/json.ts';
import { readSecretFile, readYamlFile } from './file.ts';
import { readNodeProvider } from './node-provider.ts';
import { SETTINGS, settingsSchema, type SettingInfo, type SettingName, type Settings } from './schema.ts';

export interface SettingSources {
  /** By setting name. */
  readonly flags: Readonly<Record<string, unknown>>;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly file: string | undefined;
}

/** The strongest first. */
const SOURCES = ['flag', 'environment', 'file'] as const;

interface Given {
  readonly value: unknown;
  readonly source: (typeof SOURCES)[number];
  /** Where the operator wrote it. */
  readonly where: string;
}

const COMMAND_LINE_VARIABLE = /^AUTOSCALER_(URL|USERNAME|CA_FILE|(TOKEN|PASSWORD)(_FILE)?)$/;

const TOGETHER: readonly (readonly [SettingName, SettingName])[] = [
  ['zkDigestUsername', 'zkDigestPassword'],
  ['zkDigestReadonlyUsername', 'zkDigestReadonlyPassword'],
  ['solrUsername', 'solrPassword'],
  ['solrCertFile', 'solrKeyFile'],
  ['readUsername', 'readPassword'],
  ['writeUsername', 'writePassword'],
  ['tlsCertFile', 'tlsKeyFile'],
];
const NEEDS: readonly (readonly [SettingName, SettingName])[] = [
  ...TOGETHER.flatMap(([one, other]) => [[one, other] as const, [other, one] as const]),
  ['zkDigestReadonlyUsername', 'zkDigestUsername'],
];

/** Flags over environment over the file. Throws `InvalidInput` with every mistake, each naming where it was made. */
export function loadSettings(sources: SettingSources): Settings {
  const inFile = sources.file === undefined ? {} : readYamlFile(sources.file);
  const errors = [...unknownKeys(inFile, sources.file ?? ''), ...misspeltVariables(sources.env)];
  const given = new Map(SETTINGS.map((setting) => [setting.name as string, find(setting, sources, inFile)]));

  const values: Record<string, unknown> = {};
  for (const setting of SETTINGS) {
    const result = settingsSchema.shape[setting.name].safeParse(given.get(setting.name)?.value);
    if (result.success) values[setting.name] = result.data;
    else errors.push(explain(setting, given.get(setting.name), result.error.issues[0]?.message ?? ''));
  }
  for (const setting of SETTINGS.filter(({ kind }) => kind === 'secret')) {
    const [direct, file] = [given.get(setting.name), given.get(`${setting.name}File`)];
    if (direct?.source === 'flag') errors.push(noFlagFor(setting));
    else if (direct && direct.source === file?.source) errors.push(`Give ${direct.where} or ${file.where}, not both.`);
    if (typeof file?.value !== 'string') continue;
    if (direct && SOURCES.indexOf(direct.source) <= SOURCES.indexOf(file.source)) continue;
    try {
      values[setting.name] = readSecretFile(file.value);
    } catch (error) {
      errors.push(`${file.where}: ${messageOf(error)}`);
    }
  }
  errors.push(...mismatches((name) => (given.get(name) ?? given.get(`${name}File`)) !== undefined));
  const extensions = extensionFiles(inFile.extensions, sources.file ?? '', errors);
  const nodeProvider = readNodeProvider(inFile.nodeProvider, sources.file ?? '', errors);
  if (errors.length > 0) throw new InvalidInput(errors);
  return { ...values, extensions, nodeProvider } as Settings;
}

function unknownKeys(inFile: Record<string, unknown>, settingsFile: string): string[] {
  const names: string[] = [...SETTINGS.map(({ name }) => name), 'extensions', 'nodeProvider'];
  return Object.keys(inFile)
    .filter((key) => !names.includes(key))
    .map((key) => {
      // A slip such as `solrPassword=a: b` makes a secret part of the key.
      const shown = key.replace(/(?<=password|token)(?!file$).+|[^\w.-].*/is, '...');
      return `${settingsFile}: '${shown}' is not a setting.${didYouMean(shown, names)}`;
    });
}

/** `AUTOSCALER_DRYRUN=true` must not start a daemon that acts. Names that are near to no setting may be Kubernetes' or the command line's. */
function misspeltVariables(env: SettingSources['env']): string[] {
  const known = SETTINGS.map(({ variable }) => variable);
  const bare = (name: string) =>
    name
      .toUpperCase()
      .replace(/[^A-Z0-9]/g, '')
      .replace(/^SOLR(?=AUTO)/, '');
  return Object.keys(env)
    .filter((name) => /^(solr.?)?auto/i.test(name) && !known.includes(name) && !COMMAND_LINE_VARIABLE.test(name))
    .flatMap((name) => {
      const offBy = (variable: string) =>
        distance(bare(name), bare(variable === 'ZK_HOST' ? 'AUTOSCALER_ZK_HOST' : variable));
      const [meant] = known.filter((variable) => offBy(variable) <= 2).sort((a, b) => offBy(a) - offBy(b));
      // Kubernetes sets <SERVICE>_PORT=tcp://... in every pod.
      return meant === undefined || env[name]?.startsWith('tcp://')
        ? []
        : `${name} is not a setting. Did you mean ${meant}?`;
    });
}

function mismatches(isSet: (name: SettingName) => boolean): string[] {
  const errors = NEEDS.filter(([name, needed]) => isSet(name) && !isSet(needed)).map(
    ([name, needed]) => `${name} is set, so ${needed} must be too.`,
  );
  if (isSet('solrUsername') && isSet('solrTokenFile')) errors.push('Give solrUsername or solrTokenFile, not both.');
  return errors;
}

function noFlagFor({ flag, variable }: SettingInfo): string {
  return `${flag} would show the secret to every user of this machine. Use ${flag}-file or ${variable}.`;
}

function extensionFiles(given: unknown, settingsFile: string, errors: string[]): Settings['extensions'] {
  // As pairs, since z.record would drop a class named `__proto__`.
  const pairs = isJsonObject(given) ? Object.entries(given) : given ? undefined : [];
  const files = z.array(z.tuple([z.string(), z.string().min(1)])).safeParse(pairs).data;
  if (!files) errors.push(`${settingsFile}: extensions must hold 'class name: module file' lines.`);
  return Object.fromEntries(
    (files ?? []).map(([className, file]) => [className, resolve(dirname(settingsFile), file)]),
  );
}

function find(
  { name, flag, variable, kind }: SettingInfo,
  sources: SettingSources,
  inFile: Record<string, unknown>,
): Given | undefined {
  if (sources.flags[name] !== undefined) return { value: sources.flags[name], source: 'flag', where: flag };
  const fromEnv = sources.env[variable];
  // Kubernetes sets <SERVICE>_PORT=tcp://... in every pod, also for a service called autoscaler.
  if (fromEnv && !(name === 'port' && fromEnv.startsWith('tcp://')))
    return { value: fromEnv, source: 'environment', where: variable };
  const written = inFile[name] || undefined;
  if (written === undefined || sources.file === undefined) return undefined;
  const value = kind === 'file' && typeof written === 'string' ? resolve(dirname(sources.file), written) : written;
  return { value, source: 'file', where: `${sources.file}: ${name}` };
}

function explain(
  { name, flag, variable, description, kind }: SettingInfo,
  given: Given | undefined,
  problem: string,
): string {
  if (!given) return `Give ${flag}, ${variable}, or ${name} in the settings file: ${description}.`;
  // A wrong indent puts a secret inside another setting, and `user:password` puts one in a name.
  const quoted = JSON.stringify(given.value);
  const value = kind === 'secret' || /[:=]|password|token/i.test(quoted) ? 'the value' : quoted;
  return `${given.where}: ${value} is not valid (${problem.replace(/^[A-Z][^:]*: /, '')}).`;
}
