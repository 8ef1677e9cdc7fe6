import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { askSolr, type Params } from './collections.ts';
import { temporaryFolder } from './leftovers.ts';
import { freePort } from './ports.ts';
import { Program } from './program.ts';

const main = join(import.meta.dirname, '../../../dist/cli/main.js');

export interface DaemonOptions {
  zkHost: string;
  port?: number;
  /** An installed `solr-autoscaler`, in place of the checkout's build. */
  command?: string;
  /** More arguments for `serve`. */
  args?: string[];
  env?: Record<string, string>;
  /** Written as the YAML file of `--config`. */
  settings?: object;
  /** Gets every line it prints. */
  onLine?: (line: string) => void;
}

export interface LogLine {
  msg: string;
  [field: string]: unknown;
}

export interface Drain {
  node: string;
  replicas: number;
  safeToRemove: boolean;
}

export interface Daemon {
  readonly url: string;
  /** The JSON lines it has printed so far. */
  readonly logs: readonly LogLine[];
  /** The exit code, or null after death by a signal. */
  readonly exited: Promise<number | null>;
  status<Status = { leader: boolean }>(): Promise<Status>;
  /** Sends autoscaling commands, as an object or as text, and throws if they are refused. */
  post(commands: object | string): Promise<unknown>;
  /** A POST to a path under `/api/`, such as `drains`. Throws if it is refused. */
  order(path: string, params?: Record<string, string>): Promise<unknown>;
  /** A request to its Collections API. Throws if it is refused. */
  request<Reply = unknown>(action: string, params?: Params, timeoutMs?: number): Promise<Reply>;
  /** The body of `/api/drains`, for one node. */
  drainOf(node: { name: string }): Promise<Drain | undefined>;
  waitUntilReady(): Promise<void>;
  kill(): Promise<void>;
  /** SIGTERM; resolves with the exit code. */
  stop(): Promise<number | null>;
  freeze(): void;
  thaw(): void;
}

/** Runs the built product. Resolves when it answers HTTP, which may be before it has reached ZooKeeper. */
export async function startDaemon(options: DaemonOptions): Promise<Daemon> {
  const port = options.port ?? (await freePort());
  const url = `http://127.0.0.1:${port}`;
  const args = [
    ...(options.command ? [] : [main]),
    'serve',
    '--zk-host',
    options.zkHost,
    '--port',
    String(port),
    ...(options.args ?? []),
  ];
  const folder = temporaryFolder('daemon');
  if (options.settings) {
    const file = join(folder.path, 'settings.yaml');
    writeFileSync(file, stringify(options.settings));
    args.push('--config', file);
  }

  const logs: LogLine[] = [];
  const program = new Program({
    label: `The daemon on port ${port}`,
    command: options.command ?? process.execPath,
    args,
    env: options.env,
    onLine(line, stream) {
      // A SIGKILL can cut the last line short.
      if (stream === 'stdout' && line.startsWith('{') && line.endsWith('}')) logs.push(JSON.parse(line) as LogLine);
      options.onLine?.(line);
    },
  });
  const exited = program.exited.finally(folder.remove);

  async function ask<T>(path: string, request?: RequestInit): Promise<T> {
    const response = await fetch(url + path, { signal: AbortSignal.timeout(30_000), ...request });
    const text = await response.text();
    if (!response.ok) throw new Error(`${path} answered ${response.status}: ${text}`);
    return JSON.parse(text) as T;
  }
  const waitUntil = (state: string) => program.waitUntil(state, () => ask(`/health/${state}`).then(() => true));

  try {
    await waitUntil('live');
  } catch (error) {
    await program.kill();
    throw error;
  }
  return {
    url,
    logs,
    exited,
    status: () => ask('/api/status'),
    post: (commands) =>
      ask('/api/cluster/autoscaling', {
        method: 'POST',
        headers: { 'content-type': 'application/json' },
        body: typeof commands === 'string' ? commands : JSON.stringify(commands),
      }),
    order: (path, params) => ask(`/api/${path}?${new URLSearchParams(params)}`, { method: 'POST' }),
    request: (action, params, timeoutMs = 150_000) =>
      askSolr(`${url}/solr/admin/collections`, { action, ...params }, undefined, timeoutMs),
    drainOf: async ({ name }) =>
      (await ask<{ drains: Drain[] }>('/api/drains')).drains.find(({ node }) => node === name),
    waitUntilReady: () => waitUntil('ready'),
    kill: () => program.kill(),
    stop: () => program.stop(),
    freeze: () => program.freeze(),
    thaw: () => program.thaw(),
  };
}
