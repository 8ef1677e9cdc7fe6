import { BlockList, isIP } from 'node:net';
import { createSecureContext } from 'node:tls';
import { InvalidInput, messageOf } from '../../lib/errors.ts';
import { readTextFile } from '../../settings/file.ts';
import type { Settings } from '../../settings/schema.ts';
import { hostnameOf } from './browsers.ts';
import type { Credential } from './credentials.ts';

export interface GuardOptions {
  /** Without any, every caller may write. */
  readonly credentials?: readonly Credential[];
  /** Names that pass the Host check, which applies only without credentials. */
  readonly allowedHosts?: readonly string[];
  readonly evictionToken?: string | undefined;
}

const LOOPBACK = new BlockList();
LOOPBACK.addSubnet('127.0.0.0', 8);
LOOPBACK.addAddress('::1', 'ipv6');

/** Throws `InvalidInput` for settings that would leave the API more open than was meant. */
export function guardOptions(settings: Partial<Settings>): GuardOptions {
  const { host = '127.0.0.1', allowedHosts = [], allowUnauthenticated } = settings;
  const credentials = [...credentialsFor('write', settings), ...credentialsFor('read', settings)];
  if (credentials.length === 0 && !isLoopback(host) && !allowUnauthenticated) {
    throw new InvalidInput(
      `On ${host}, anyone who reaches the port could delete collections, because no credentials are set.`,
      'Set writeToken (AUTOSCALER_WRITE_TOKEN), or writeUsername and writePassword, or give --allow-unauthenticated.',
    );
  }
  if (new Set(credentials.map(({ scheme, secret }) => `${scheme} ${secret}`)).size < credentials.length)
    throw new InvalidInput('The read and write credentials are the same, so every reader could write.');
  const malformed = allowedHosts.find((each) => !isIP(each) && hostnameOf(each.replace(/^\*\./, '')) === undefined);
  if (malformed !== undefined)
    throw new InvalidInput(`allowedHosts: '${malformed}' is not a name such as autoscaler or *.example.com.`);
  const { evictionToken } = settings;
  if (evictionToken !== undefined && !/^[a-z\d]{16,200}$/.test(evictionToken))
    throw new InvalidInput(
      'evictionToken must be 16 to 200 lower-case letters and digits, since Kubernetes puts it in a path.',
    );
  return { credentials, allowedHosts: [host, ...allowedHosts], evictionToken };
}

/** Fastify's `https` option: null for plain HTTP. */
export function tlsOptions({ tlsCertFile, tlsKeyFile }: Partial<Settings>): { cert: string; key: string } | null {
  if (tlsCertFile === undefined && tlsKeyFile === undefined) return null;
  if (tlsCertFile === undefined || tlsKeyFile === undefined)
    throw new InvalidInput('tlsCertFile and tlsKeyFile must be set together.');
  const identity = { cert: readTextFile(tlsCertFile), key: readTextFile(tlsKeyFile) };
  try {
    if (identity.cert.trim() === '' || identity.key.trim() === '') throw new Error('a file is empty');
    createSecureContext(identity);
  } catch (error) {
    throw new InvalidInput(
      `${tlsCertFile} and ${tlsKeyFile} are not a PEM certificate and its unencrypted key (${messageOf(error)}).`,
    );
  }
  return identity;
}

function* credentialsFor(access: 'read' | 'write', settings: Partial<Settings>): Generator<Credential> {
  const token = settings[`${access}Token`];
  const [name, password] = [settings[`${access}Username`], settings[`${access}Password`]];
  if (token !== undefined) {
    if (!/^[!-~]+$/.test(token)) throw new InvalidInput(`${access}Token must be printable ASCII without spaces.`);
    yield { scheme: 'bearer', secret: token, name: `the ${access} token`, access };
  }
  if (name !== undefined && password !== undefined)
    yield { scheme: 'basic', secret: `${name}:${password}`, name, access };
  else if (name !== undefined || password !== undefined)
    throw new InvalidInput(`${access}Username and ${access}Password must be set together.`);
}

function isLoopback(host: string): boolean {
  const family = isIP(host);
  return family === 0 ? host.toLowerCase() === 'localhost' : LOOPBACK.check(host, family === 6 ? 'ipv6' : 'ipv4');
}
