import type { SolrNode } from '../support/real/solr-cloud.ts';
import { showLoad } from './load.ts';
import { waitForSeconds, type Demo, type Print } from './start.ts';
import { describeStatus } from './status.ts';

export const help = `  add         start a new node; replicas move onto it
  kill N      crash node N; its replicas are rebuilt on the others
  restart N   start node N again, with its files
  load        send queries: nodes start, take replicas, and go when the queries end
  status      show every replica, and check that no document is lost
  help        show this list
  quit        stop everything and remove the data (Ctrl-C does too)`;

interface Context {
  demo: Demo;
  print: Print;
}

const commands = new Map<string, (context: Context) => unknown>([
  ['add', add],
  ['load', ({ demo, print }) => showLoad(demo, print)],
  ['status', async ({ demo, print }) => print(await describeStatus(demo))],
  ['help', ({ print }) => print(help)],
  ['quit', () => process.exit(0)],
  ['exit', () => process.exit(0)],
]);

const nodeCommands = new Map([
  ['kill', kill],
  ['restart', restart],
]);

export async function runCommand(line: string, demo: Demo, print: Print): Promise<void> {
  const [word = '', ...rest] = line.trim().toLowerCase().split(/\s+/);
  if (word === '') return;
  const command = commands.get(word);
  const nodeCommand = nodeCommands.get(word);

  if (command && rest.length === 0) {
    await command({ demo, print });
  } else if (nodeCommand) {
    const { nodes } = demo.books.cloud;
    const number = Number(rest.join(' '));
    const node = nodes[number - 1];
    if (node) await nodeCommand(node, `Node ${number} (${node.name})`, print);
    else print(`"${word}" takes a node's number, from 1 to ${nodes.length}.`);
  } else {
    print(`"${line.trim()}" is not a command. These are:\n${help}`);
  }
}

async function add({ demo, print }: Context): Promise<void> {
  const { cloud } = demo.books;
  const number = cloud.nodes.length + 1;
  print(`Node ${number} is starting.`);
  const node = await cloud.addNode();
  print(`Node ${number} (${node.name}) is up. The daemon waits ${waitForSeconds.nodeAdded} s before it fills it.`);
}

async function kill(node: SolrNode, title: string, print: Print): Promise<void> {
  if (!node.running) return print(`${title} is already dead.`);
  await node.kill();
  print(
    `${title} is dead. ZooKeeper notices in a few seconds; ` +
      `the daemon then gives it ${waitForSeconds.nodeLost} s to return.`,
  );
}

async function restart(node: SolrNode, title: string, print: Print): Promise<void> {
  print(`${title} is ${node.running ? 'restarting' : 'starting'}.`);
  await node.stop();
  await node.start();
  print(`${title} is up.`);
}
