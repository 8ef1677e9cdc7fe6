import { X509Certificate } from 'node:crypto';
import { createSecureContext } from 'node:tls';
import { InvalidInput, messageOf } from '../lib/errors.ts';
import type { SolrCredentials, SolrLogin } from '../solr/transport/credentials.ts';
import { readSecretFile, readTextFile } from './file.ts';
import type { Settings } from './schema.ts';

type SolrSettings = Pick<
  Settings,
  'solrUsername' | 'solrPassword' | 'solrTokenFile' | 'solrCaFile' | 'solrCertFile' | 'solrKeyFile'
>;

/** Reads the files that the settings name. Throws `InvalidInput`, naming the setting, for one that cannot work. */
export function solrCredentials(settings: SolrSettings): SolrCredentials {
  const { solrCaFile, solrCertFile, solrKeyFile } = settings;
  const ca = solrCaFile && naming('solrCaFile', () => readCertificates(solrCaFile));
  const cert = solrCertFile && naming('solrCertFile', () => readCertificates(solrCertFile));
  const key = solrKeyFile && naming('solrKeyFile', () => readTextFile(solrKeyFile));
  naming('solrKeyFile must be the key of solrCertFile, as PEM without a passphrase', () =>
    createSecureContext({ cert, key }),
  );
  return { login: loginOf(settings), tls: { ca, cert, key } };
}

function loginOf({ solrUsername, solrPassword, solrTokenFile }: SolrSettings): SolrLogin | undefined {
  if (solrTokenFile !== undefined) return naming('solrTokenFile', () => tokenLogin(solrTokenFile));
  if (solrUsername === undefined || solrPassword === undefined) return undefined;
  return {
    scheme: 'Basic',
    secret: () => Buffer.from(`${solrUsername}:${solrPassword}`).toString('base64'),
    advice: () => `Check solrUsername (${solrUsername}) and solrPassword.`,
  };
}

/** Reads the file for every request, since its time and size need not show a change. */
function tokenLogin(path: string): SolrLogin {
  let token = readToken(path);
  let fault: string | undefined;
  return {
    scheme: 'Bearer',
    secret() {
      try {
        token = readToken(path);
        fault = undefined;
      } catch (error) {
        // A file that is being replaced is gone or empty for a moment, while the last token still holds.
        fault = messageOf(error);
      }
      return token;
    },
    advice: () =>
      fault ? `The token cannot be renewed: ${fault}` : `Check the token in ${path}: it may have expired.`,
  };
}

function readToken(path: string): string {
  const token = readSecretFile(path).trim();
  if (!/^[!-~]+$/.test(token)) throw new Error(`${path} must hold the token alone: printable ASCII without spaces.`);
  return token;
}

/** Node takes any text for a list of authorities, and then trusts nobody. */
function readCertificates(path: string): string {
  const pem = readTextFile(path);
  try {
    new X509Certificate(pem);
  } catch {
    throw new Error(`${path} holds no certificate in PEM form.`);
  }
  return pem;
}

function naming<Value>(setting: string, read: () => Value): Value {
  try {
    return read();
  } catch (error) {
    throw new InvalidInput(`${setting}: ${messageOf(error)}`);
  }
}
