import { generateKeyPairSync, randomBytes, sign, X509Certificate, type KeyObject } from 'node:crypto';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

// Node can read certificates but not make them, and the tests need no openssl: so the few DER structures are written here.

export interface Identity {
  /** As PEM. */
  readonly cert: string;
  readonly key: string;
  readonly certFile: string;
  readonly keyFile: string;
}

export interface Certificates {
  /** As PEM. */
  readonly ca: string;
  readonly caFile: string;
  /** For 127.0.0.1 and localhost. */
  readonly server: Identity;
  /** Its common name is `autoscaler`. */
  readonly client: Identity;
  /** Deletes the files. */
  remove(): void;
}

const DAY_MS = 86_400_000;

function der(tag: number, ...parts: Buffer[]): Buffer {
  const body = Buffer.concat(parts);
  const { length } = body;
  const size = length < 128 ? [length] : length < 256 ? [0x81, length] : [0x82, length >> 8, length & 0xff];
  return Buffer.concat([Buffer.from([tag, ...size]), body]);
}

const hex = (digits: string) => Buffer.from(digits, 'hex');
const sequence = (...parts: Buffer[]) => der(0x30, ...parts);
const oid = (digits: string) => der(0x06, hex(digits));
const commonName = (name: string) => sequence(der(0x31, sequence(oid('550403'), der(0x0c, Buffer.from(name)))));
const time = (ms: number) => der(0x17, Buffer.from(new Date(ms).toISOString().replace(/^\d\d|[-:T]|\.\d+/g, '')));

const ECDSA_WITH_SHA256 = sequence(oid('2a8648ce3d040302'));
const IS_AUTHORITY = sequence(oid('551d13'), der(0x04, sequence(der(0x01, hex('ff')))));

function loopbackAnd(hosts: readonly string[]): Buffer {
  const names = ['localhost', ...hosts].map((host) => der(0x82, Buffer.from(host)));
  return sequence(oid('551d11'), der(0x04, sequence(...names, der(0x87, Buffer.from([127, 0, 0, 1])))));
}

interface Party {
  readonly name: string;
  readonly publicKey: KeyObject;
  readonly privateKey: KeyObject;
}

const party = (name: string): Party => ({ name, ...generateKeyPairSync('ec', { namedCurve: 'P-256' }) });

function certify(subject: Party, issuer: Party, extension: Buffer): string {
  const claims = sequence(
    der(0xa0, der(0x02, hex('02'))),
    der(0x02, hex('01'), randomBytes(8)),
    ECDSA_WITH_SHA256,
    commonName(issuer.name),
    sequence(time(Date.now() - DAY_MS), time(Date.now() + DAY_MS)),
    commonName(subject.name),
    subject.publicKey.export({ type: 'spki', format: 'der' }),
    der(0xa3, sequence(extension)),
  );
  const signature = der(0x03, hex('00'), sign('sha256', claims, issuer.privateKey));
  return new X509Certificate(sequence(claims, ECDSA_WITH_SHA256, signature)).toString();
}

/** A new private authority with a server and a client certificate, in a temporary folder. */
export function makeCertificates(furtherHosts: readonly string[] = []): Certificates {
  const folder = mkdtempSync(join(tmpdir(), 'certificates-'));
  const save = (name: string, pem: string) => {
    writeFileSync(join(folder, name), pem, { mode: 0o600 });
    return join(folder, name);
  };
  const authority = party(`Test authority ${randomBytes(4).toString('hex')}`);
  const identity = (name: string): Identity => {
    const subject = party(name);
    const cert = certify(subject, authority, loopbackAnd(furtherHosts));
    const key = subject.privateKey.export({ type: 'pkcs8', format: 'pem' }).toString();
    return { cert, key, certFile: save(`${name}.crt`, cert), keyFile: save(`${name}.key`, key) };
  };
  const ca = certify(authority, authority, IS_AUTHORITY);
  return {
    ca,
    caFile: save('ca.crt', ca),
    server: identity('server'),
    client: identity('autoscaler'),
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
