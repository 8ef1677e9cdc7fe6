import { spawnSync } from 'node:child_process';
import { generateKeyPairSync, randomUUID } from 'node:crypto';
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { Agent, request } from 'undici';
import { parseAllDocuments } from 'yaml';
import { makeCertificates } from '../support/certificates.ts';
import { cached } from '../support/real/cache.ts';
import { temporaryFolder } from '../support/real/leftovers.ts';
import { freePort } from '../support/real/ports.ts';
import { Program, runToEnd } from '../support/real/program.ts';

export const NAMESPACE = 'prod';
const PROGRAMS = ['etcd', 'kube-apiserver'];
const PACKAGES = ['etcd', 'kubernetes-server=1.34'];
/** The server calls nothing but loopback, whatever proxy the machine has. */
const NO_PROXY = { NO_PROXY: '*', no_proxy: '*' };

export interface Manifest {
  readonly apiVersion: string;
  readonly kind: string;
  readonly metadata: { readonly name: string };
  readonly [member: string]: unknown;
}

export type ApiServer = Awaited<ReturnType<typeof startApiServer>>;

/** The objects in a file of `config/kubernetes/`, after `edit` of its text. */
export function manifestsIn(file: string, edit = (text: string) => text): Manifest[] {
  const text = readFileSync(join('config/kubernetes', file), 'utf8');
  return parseAllDocuments(edit(text)).map((document) => document.toJS());
}

/** The folder with both programs. Empty when they are on the PATH. */
async function findPrograms(): Promise<string> {
  const runs = (command: string) => spawnSync(command, ['--version']).status === 0;
  if (PROGRAMS.every(runs)) return '';
  return cached('kubernetes', PACKAGES, async (folder, scratch) => {
    if (!runs('micromamba'))
      throw new Error('This needs etcd and kube-apiserver on the PATH, or micromamba to install them.');
    const prefix = join(scratch, 'packages');
    const args = ['create', '--yes', '--quiet', '--prefix', prefix, '--channel', 'conda-forge', ...PACKAGES];
    await runToEnd({ label: 'micromamba', command: 'micromamba', args });
    for (const name of PROGRAMS) copyFileSync(join(prefix, 'bin', name), join(folder, name));
  });
}

const flags = (values: Record<string, string | number>) =>
  Object.entries(values).map(([name, value]) => `--${name}=${value}`);

/** A real etcd and kube-apiserver on loopback, with RBAC and an empty namespace. No controller runs, and no pod starts. */
export async function startApiServer() {
  const programs = await findPrograms();
  const [folder, certificates, adminToken] = [temporaryFolder('kubernetes'), makeCertificates(), randomUUID()];
  const save = (name: string, text: string) => (writeFileSync(join(folder.path, name), text), join(folder.path, name));
  const [clients, peers] = [`http://127.0.0.1:${await freePort()}`, `http://127.0.0.1:${await freePort()}`];
  const etcd = new Program({
    ...{ label: 'etcd', command: join(programs, 'etcd'), env: NO_PROXY },
    args: flags({
      'data-dir': join(folder.path, 'etcd'),
      'listen-client-urls': clients,
      'advertise-client-urls': clients,
      'listen-peer-urls': peers,
      'initial-advertise-peer-urls': peers,
      'initial-cluster': `default=${peers}`,
    }),
  });
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 });
  const accountKey = save('accounts.key', privateKey.export({ type: 'pkcs1', format: 'pem' }).toString());
  const port = await freePort();
  const url = `https://127.0.0.1:${port}`;
  const server = new Program({
    ...{ label: 'kube-apiserver', command: join(programs, 'kube-apiserver'), env: NO_PROXY },
    args: flags({
      'etcd-servers': clients,
      'bind-address': '127.0.0.1',
      'advertise-address': '127.0.0.1',
      'endpoint-reconciler-type': 'none',
      'secure-port': port,
      'tls-cert-file': certificates.server.certFile,
      'tls-private-key-file': certificates.server.keyFile,
      'token-auth-file': save('tokens.csv', `${adminToken},admin,admin,system:masters\n`),
      'authorization-mode': 'RBAC',
      'service-account-issuer': url,
      'service-account-key-file': accountKey,
      'service-account-signing-key-file': accountKey,
      'service-cluster-ip-range': '10.96.0.0/24',
      // It would wait for the controller that makes each namespace's default account.
      'disable-admission-plugins': 'ServiceAccount',
    }),
  });
  const dispatcher = new Agent({ connect: { ca: certificates.ca } });

  async function call(method: string, path: string, body?: object, token: string = adminToken) {
    const type = method === 'PATCH' ? 'application/merge-patch+json' : 'application/json';
    const headers = { authorization: `Bearer ${token}`, 'content-type': type };
    const reply = await request(url + path, { method, headers, dispatcher, body: body && JSON.stringify(body) });
    const text = await reply.body.text();
    return { status: reply.statusCode, body: text.startsWith('{') ? JSON.parse(text) : text };
  }

  async function create(manifest: Manifest): Promise<void> {
    const { apiVersion, kind } = manifest;
    const scope = /^(Namespace|Validating|CustomResource)/.test(kind) ? '' : `/namespaces/${NAMESPACE}`;
    const path = `/${apiVersion === 'v1' ? 'api' : 'apis'}/${apiVersion}${scope}/${kind.toLowerCase()}s`;
    const { status, body } = await call('POST', `${path}?fieldValidation=Strict`, manifest);
    if (status !== 201) throw new Error(`${kind} ${manifest.metadata.name} is refused: ${body.message ?? body}`);
  }

  async function stop(): Promise<void> {
    await Promise.all([dispatcher.destroy(), server.kill(), etcd.kill()]);
    folder.remove();
    certificates.remove();
  }

  try {
    await server.waitUntil('ready', async () => (await call('GET', '/readyz')).status === 200, 180_000);
    await create({ apiVersion: 'v1', kind: 'Namespace', metadata: { name: NAMESPACE } });
  } catch (error) {
    await stop();
    throw error;
  }
  return { url, caFile: certificates.caFile, save, call, create, stop };
}
