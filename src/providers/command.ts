import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { basename } from 'node:path';
import { parseNodeName } from '../cluster/node-name.ts';
import { messageOf } from '../lib/errors.ts';
import { asLogged } from '../lib/words.ts';
import type { NodeProvider, Resize } from '../ports/node-provider.ts';

const KEPT_CHARACTERS = 300;
/** A program that leaves a node running in the background may never close its output. */
const OUTPUT_WAIT_MS = 1000;
const KILL_AFTER_MS = 10_000;

/** Each is a program with its arguments. */
export type Commands = Readonly<Record<'count' | 'start' | 'stop', readonly string[]>>;

/** The operator's own programs. They run without a shell, and find what they are to do in their environment. */
export function commandProvider(commands: Commands): NodeProvider {
  const about = ({ id, from, to }: Resize) => ({
    NODES_ORDER: id,
    NODES_COUNT: String(Math.abs(to - from)),
    NODES_TOTAL: String(to),
  });
  return {
    async count(signal) {
      const printed = (await run(commands.count, {}, signal)).trim();
      if (!/^\d{1,6}$/.test(printed)) throw new Error(`The count program printed ${asLogged(printed)}, not a number`);
      return Number(printed);
    },
    async start(order, signal) {
      await run(commands.start, { ...about(order), NODES_ZONE: order.zone ?? '' }, signal);
    },
    async stop(order, signal) {
      const { node } = order;
      await run(
        commands.stop,
        { ...about(order), SOLR_NODE: node, SOLR_HOST: parseNodeName(node)?.host ?? node },
        signal,
      );
    },
  };
}

/** Resolves to the end of what the program printed. */
async function run(
  [program = '', ...args]: readonly string[],
  variables: object,
  signal: AbortSignal,
): Promise<string> {
  signal.throwIfAborted();
  // Our own settings hold secrets that the program has no use for.
  const inherited = Object.entries(process.env).filter(([name]) => !name.startsWith('AUTOSCALER_'));
  const env = { ...Object.fromEntries(inherited), ...variables };
  // In a group of its own, so that what it has started ends with it when its time is up.
  const child = spawn(program, args, { env, detached: true, stdio: ['ignore', 'pipe', 'pipe'] });
  const output = { stdout: '', stderr: '' };
  for (const stream of ['stdout', 'stderr'] as const)
    child[stream]
      .setEncoding('utf8')
      .on('data', (text: string) => (output[stream] = (output[stream] + text).slice(-KEPT_CHARACTERS)));
  const closed = new Promise((resolve) => {
    child.once('close', resolve).once('exit', () => setTimeout(resolve, OUTPUT_WAIT_MS).unref());
  });
  const end = () => {
    signalGroup(child.pid, 'SIGTERM');
    setTimeout(() => signalGroup(child.pid, 'SIGKILL'), KILL_AFTER_MS).unref();
  };
  signal.addEventListener('abort', end);
  const [code, killedBy] = (await once(child, 'exit')
    .catch((error: unknown) => {
      throw new Error(`${basename(program)} could not be started (${messageOf(error)})`);
    })
    .finally(() => signal.removeEventListener('abort', end))) as [number | null, string | null];
  await closed;
  if (code === 0) return output.stdout;
  const said = output.stderr.trim() || output.stdout.trim();
  throw new Error(
    `${basename(program)} ended with ${killedBy ?? `the exit code ${code}`}${said && `: ${JSON.stringify(said)}`}`,
  );
}

function signalGroup(pid: number | undefined, signal: NodeJS.Signals): void {
  try {
    if (pid !== undefined) process.kill(-pid, signal);
  } catch {
    // It has ended already.
  }
}
