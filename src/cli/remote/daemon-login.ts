import { InvalidInput } from '../../lib/errors.ts';
import { readSecretFile, readTextFile } from '../../settings/file.ts';

type Environment = Readonly<Record<string, string | undefined>>;

export const LOGIN_ADVICE =
  'Set AUTOSCALER_TOKEN or AUTOSCALER_TOKEN_FILE, or AUTOSCALER_USERNAME and AUTOSCALER_PASSWORD.';

export interface Login {
  readonly authorization: string;
  /** The variables that it came from, for messages. */
  readonly source: string;
}

/** From the environment only: anyone on the machine can read a command line. */
export function loginFrom(env: Environment): Login | undefined {
  const [token, password] = [secret(env, 'AUTOSCALER_TOKEN'), secret(env, 'AUTOSCALER_PASSWORD')];
  const username = env.AUTOSCALER_USERNAME;
  if (token && (username || password))
    throw new InvalidInput(`Set either ${token.source} or a user and password, not both.`);
  if (token) {
    if (!/^[!-~]+$/.test(token.value.trim()))
      throw new InvalidInput(`The token of ${token.source} must be printable ASCII without spaces.`);
    return { authorization: `Bearer ${token.value.trim()}`, source: token.source };
  }
  if (!username && !password) return undefined;
  if (!username || !password) throw new InvalidInput('Set AUTOSCALER_USERNAME and AUTOSCALER_PASSWORD together.');
  const encoded = Buffer.from(`${username}:${password.value}`).toString('base64');
  return { authorization: `Basic ${encoded}`, source: `AUTOSCALER_USERNAME and ${password.source}` };
}

/** The authorities to trust in place of the public ones. */
export function authoritiesFrom({ AUTOSCALER_CA_FILE: path }: Environment): string | undefined {
  if (!path) return undefined;
  const pem = readTextFile(path);
  if (pem.includes('CERTIFICATE-----')) return pem;
  throw new InvalidInput(`AUTOSCALER_CA_FILE: ${path} holds no PEM certificate.`);
}

function secret(env: Environment, name: string): { value: string; source: string } | undefined {
  const [value, path] = [env[name], env[`${name}_FILE`]];
  if (value && path) throw new InvalidInput(`Set either ${name} or ${name}_FILE, not both.`);
  if (path) return { value: readSecretFile(path), source: `${name}_FILE` };
  return value ? { value, source: name } : undefined;
}
