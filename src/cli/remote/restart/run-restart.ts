import { setTimeout as sleep } from 'node:timers/promises';
import { InvalidInput, messageOf } from '../../../lib/errors.ts';
import { listed, sentence, spoken } from '../../../lib/words.ts';
import {
  mayBeAway,
  mayGoNow,
  restartsCancelledResponse,
  restartsResponse,
  type RestartReport,
  type Restarts,
} from '../../../responses/restarts.ts';
import { nodeQuery } from '../../options.ts';
import { print, printable, printJson } from '../../output.ts';
import { DaemonClient, Denied } from '../daemon-client.ts';
import { runFor, wordsOf } from './node-command.ts';
import { describeRestart } from './report.ts';

const POLL_MS = 500;

export interface RestartFlags {
  readonly url: string;
  readonly all?: boolean;
  readonly protect?: boolean;
  /** In seconds, like `timeout`. */
  readonly for?: number;
  readonly timeout?: number;
  readonly wait?: boolean;
  readonly run?: string;
  readonly cancel?: boolean;
  readonly json?: boolean;
}

export async function runRestart(named: readonly string[], flags: RestartFlags): Promise<void> {
  const words = flags.run === undefined ? undefined : wordsOf(flags.run);
  const isListing = named.length === 0 && !flags.all;
  const waits = flags.wait ?? (flags.timeout !== undefined && !words);
  if (isListing && (waits || words || flags.cancel || flags.protect || flags.for))
    throw new InvalidInput('Name at least one node, or give --all.');
  if (flags.all && named.length > 0) throw new InvalidInput('Name nodes or give --all, not both.');
  const client = new DaemonClient(flags.url);
  const path = `/api/restarts?${flags.all ? 'all=true' : nodeQuery(named)}`;
  if (flags.cancel) {
    const reply = await client.delete(path, restartsCancelledResponse);
    return flags.json
      ? printJson(reply)
      : print(printable([`Withdrew the restart of ${listed(reply.cancelled) || 'no node'}.`]));
  }
  const order = `${path}${flags.protect ? '&protect=true' : ''}${flags.for ? `&duration=${flags.for}s` : ''}`;
  let reply = await (isListing ? client.get(path, restartsResponse) : client.post(order, '', restartsResponse));
  if (waits || words) reply = await follow(client, reply, words ? roll(words) : awaitGrants(), flags.timeout);
  const lines = reply.restarts.flatMap((each) => describeRestart(each, Date.now()).split('\n'));
  await (flags.json ? printJson(reply) : print(printable(lines) || 'No restart has been asked for.'));
}

interface Goal {
  /** Whether it has been reached. Throws when it cannot be. */
  isReached(seen: Restarts): boolean;
  /** Whether the node may be going down, so that its grant has to stay when the command gives up. */
  hasActedOn(node: string): boolean;
}

function awaitGrants(): Goal {
  return {
    isReached({ restarts }) {
      const granted = restarts.filter(mayBeAway).map(({ node }) => node);
      const behind = restarts.find(({ waitsFor }) => waitsFor.some((node) => granted.includes(node)));
      if (behind)
        throw new Error(
          `These nodes cannot be granted together, so use --run, or ask for one at a time. ${behind.node}: ${behind.obstacles.at(-1)}`,
        );
      const over = restarts.find(({ state }) => state === 'done');
      if (over) throw new Error(`${over.node} has been restarted by someone else, and is no longer granted`);
      return restarts.every(mayGoNow);
    },
    hasActedOn: () => false,
  };
}

function roll(words: readonly string[]): Goal {
  /** By node: whether its command has ended. */
  const commands = new Map<string, boolean>();
  let failure: string | undefined;
  return {
    isReached({ restarts, tidying }) {
      if (failure) throw new Error(failure);
      for (const { node } of restarts.filter(mayGoNow)) {
        if (commands.has(node)) continue;
        commands.set(node, false);
        void runFor(node, words).then((why) => {
          failure ??= why;
          commands.set(node, true);
        });
      }
      return !tidying && restarts.every(({ state }) => state === 'done') && [...commands.values()].every(Boolean);
    },
    hasActedOn: (node) => commands.has(node),
  };
}

/** Progress goes to standard error. A daemon that does not answer is waited for, since another leader carries on. */
async function follow(client: DaemonClient, first: Restarts, goal: Goal, timeoutSeconds = Infinity): Promise<Restarts> {
  const nodes = first.restarts.map(({ node }) => node);
  const deadline = performance.now() + timeoutSeconds * 1000;
  const tell = teller();
  let [seen, interruption] = [first, ''];
  const interrupt = (signal: string) => (interruption = signal);
  process.once('SIGINT', interrupt).once('SIGTERM', interrupt);
  try {
    for (let isFresh = true; ; await sleep(POLL_MS)) {
      if (interruption) throw new Error(`It was stopped by ${interruption}`);
      const reply = isFresh ? first : await ask(client, tell);
      isFresh = false;
      if (reply) {
        seen = { ...reply, restarts: stillAskedFor(nodes, reply, seen) };
        tellProgress(seen, tell);
        const failed = seen.restarts.find(({ state }) => state === 'failed');
        if (failed) throw new Error(`The restart of ${failed.node} has failed. ${failed.obstacles.join('. ')}`);
        if (goal.isReached(seen)) return seen;
      }
      if (performance.now() >= deadline) throw new Error(`${spoken(timeoutSeconds * 1000)} have passed`);
    }
  } catch (error) {
    const unused = seen.restarts.filter(
      ({ node, state }) => (state === 'waiting' || state === 'granted') && !goal.hasActedOn(node),
    );
    throw new Error(printable([`${sentence(messageOf(error))}${await withdraw(client, unused)}`]), { cause: error });
  } finally {
    process.off('SIGINT', interrupt).off('SIGTERM', interrupt);
  }
}

type Tell = (subject: string, news: string) => void;

/** Says of each subject only what has changed. */
function teller(): Tell {
  const told = new Map<string, string>();
  return (subject, news) => {
    if (told.get(subject) !== news) console.error(printable(news.split('\n')));
    told.set(subject, news);
  };
}

function ask(client: DaemonClient, tell: Tell): Promise<Restarts | undefined> {
  return client.get('/api/restarts', restartsResponse).catch((error: unknown) => {
    if (error instanceof Denied) throw error;
    return void tell('the daemon', messageOf(error));
  });
}

/** In a long round the daemon forgets the first restarts, which were seen to be done. */
function stillAskedFor(nodes: readonly string[], latest: Restarts, before: Restarts): RestartReport[] {
  const known = new Map(
    [...latest.restarts, ...before.restarts.filter(({ state }) => state === 'done')].map((each) => [each.node, each]),
  );
  return nodes.map((node) => {
    const restart = known.get(node);
    if (!restart) throw new Error(`Someone has withdrawn the restart of ${node}`);
    return restart;
  });
}

/** A node that only waits for its turn is no news. */
function tellProgress({ restarts, tidying }: Restarts, tell: Tell): void {
  const done = restarts.filter(({ state }) => state === 'done').length;
  for (const restart of restarts)
    if (restart.waitsFor.length === 0 || restarts.length === 1) tell(restart.node, describeRestart(restart));
  if (done > 0) tell('the count', `${done} of ${restarts.length} nodes are done.`);
  if (done === restarts.length && tidying) tell('the end', 'Deleting temporary replicas, and levelling the leaders.');
}

/** Resolves to a sentence that says what became of them. */
async function withdraw(client: DaemonClient, restarts: readonly RestartReport[]): Promise<string> {
  const nodes = restarts.map(({ node }) => node);
  const left: string[] = [];
  for (const node of nodes) {
    const refusal = await client.delete(`/api/restarts?${nodeQuery([node])}`, restartsCancelledResponse).then(
      () => undefined,
      (error: unknown) => error,
    );
    // A 400 says that it has been withdrawn already.
    if (refusal && !(refusal instanceof InvalidInput)) left.push(node);
  }
  if (left.length > 0) return ` The restart of ${listed(left)} could not be withdrawn: use --cancel.`;
  return nodes.length > 0 ? ` The restart of ${listed(nodes)} is withdrawn.` : '';
}
