import { randomUUID } from 'node:crypto';
import { connect } from 'node:net';
import { text } from 'node:stream/consumers';
import { promisify } from 'node:util';
import type { ACL, Client } from 'node-zookeeper-client';
import { afterAll, beforeAll, beforeEach, onTestFinished, vi } from 'vitest';
import type { Log } from '../../src/ports/runtime.ts';
import { dial, handshake } from '../../src/zookeeper/dial.ts';
import type { Digest } from '../../src/zookeeper/login.ts';
import { ZooKeeperSession, type SessionOptions } from '../../src/zookeeper/session.ts';
import { startZooKeeper, type ZooKeeper } from '../support/real/zookeeper.ts';
import { startProxy } from '../support/tcp-proxy.ts';

/** For tests that wait for a session to lapse. The others use a long one, so that a busy machine cannot end it. */
export const SHORT_SESSION_MS = 3000;

export function eventually<T>(assertion: () => T | Promise<T>): Promise<T> {
  return vi.waitFor(assertion, { timeout: 40_000, interval: 20 });
}

export function recordingLog() {
  const lines: string[] = [];
  const at = (level: string) => (fields: object, message: string) =>
    void lines.push(`${level} ${message} ${JSON.stringify(fields)}`);
  const log: Log = { debug: at('debug'), info: at('info'), warn: at('warn'), error: at('error'), child: () => log };
  return { log, lines, saying: (words: string) => lines.filter((line) => line.includes(words)) };
}

/** A started session that is closed when the test ends. */
export function startSession(connectString: string, options: Partial<SessionOptions> = {}) {
  const { log, ...logged } = recordingLog();
  const session = new ZooKeeperSession({ connectString, sessionTimeoutMs: 30_000, log, ...options });
  session.start();
  onTestFinished(() => session.close());
  return { session, log, ...logged, connected: () => eventually(() => session.connection()) };
}

/** The bare library, in the place of Solr or of an operator. Paths are under the test's chroot. */
function editorOver(client: Client, chroot: string) {
  const call = <T>(start: (done: (error: unknown, value?: T) => void) => void) => promisify(start)() as Promise<T>;
  const bytes = (content: unknown) =>
    Buffer.isBuffer(content) ? content : Buffer.from(typeof content === 'string' ? content : JSON.stringify(content));
  const exists = async (path: string) => Boolean(await call((done) => client.exists(chroot + path, done)));
  return {
    exists,
    create: (path: string, content: unknown = '') => call((done) => client.create(chroot + path, bytes(content), done)),
    async put(path: string, content: unknown = '') {
      if (await exists(path)) return call((done) => client.setData(chroot + path, bytes(content), done));
      await call((done) => client.mkdirp((chroot + path).replace(/\/[^/]*$/, '') || '/', done));
      return call((done) => client.create(chroot + path, bytes(content), done));
    },
    /** Removes and creates in one transaction. */
    atOnce({ remove = [], create = {} }: { remove?: string[]; create?: Record<string, unknown> }) {
      const steps = client.transaction();
      for (const path of remove) steps.remove(chroot + path);
      for (const [path, content] of Object.entries(create)) steps.create(chroot + path, bytes(content));
      return call((done) => steps.commit(done));
    },
    remove: (path: string) => call((done) => client.remove(chroot + path, done)),
    children: (path: string) => call<string[]>((done) => client.getChildren(chroot + path, done)),
    acls: (path: string) => call<ACL[]>((done) => client.getACL(chroot + path, done)),
    restrict: (path: string, acls: ACL[]) => call((done) => client.setACL(chroot + path, acls, done)),
    logIn: ({ username, password }: Digest) => client.addAuthInfo('digest', Buffer.from(`${username}:${password}`)),
  };
}

/** One ZooKeeper for the file, and a chroot of its own for each test. */
export function useZooKeeper() {
  const fixture = {
    server: undefined as unknown as ZooKeeper,
    editor: undefined as unknown as ReturnType<typeof editorOver>,
    chroot: '',
    start: (options?: Partial<SessionOptions>) => startSession(fixture.server.address + fixture.chroot, options),
    async startBehindProxy(options?: Partial<SessionOptions>) {
      const proxy = await startProxy(fixture.server.port);
      onTestFinished(() => proxy.stop());
      return { proxy, ...startSession(`127.0.0.1:${proxy.port}${fixture.chroot}`, options) };
    },
    /** One of ZooKeeper's four-letter commands. */
    ask(command: string) {
      const socket = connect(fixture.server.port, '127.0.0.1');
      socket.write(command);
      return text(socket);
    },
  };
  beforeAll(async () => void (fixture.server = await startZooKeeper()));
  afterAll(() => fixture.server.stop());
  beforeEach(async () => {
    // Left to itself, the library cannot close while it reconnects, and after a restart it may reconnect for ever.
    const line = dial({
      server: { host: '127.0.0.1', port: fixture.server.port },
      chroot: '',
      sessionTimeoutMs: 60_000,
    });
    await handshake(line, 30_000);
    fixture.chroot = `/test-${randomUUID()}`;
    fixture.editor = editorOver(line.client, fixture.chroot);
    await fixture.editor.create('');
    return () => line.end(new Error('the test is over'));
  });
  return fixture;
}
