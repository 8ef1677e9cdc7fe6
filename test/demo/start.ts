import { createCollection, type TestCollection } from '../support/real/collections.ts';
import { startDaemon, type Daemon } from '../support/real/daemon.ts';
import { indexDocuments } from '../support/real/documents.ts';
import { solrVersion } from '../support/real/jars.ts';
import { freePort, isPortFree } from '../support/real/ports.ts';
import { startSolrCloud } from '../support/real/solr-cloud.ts';

export type Print = (text: string) => void;

export interface Demo {
  books: TestCollection;
  /** The documents that must never be lost. */
  ids: string[];
  daemon: Daemon;
  restartDaemon(settings?: object): Promise<void>;
}

export const waitForSeconds = { nodeLost: 10, nodeAdded: 5 };
const usualDaemonPort = 8990;
const documentCount = 2000;

export async function startDemo(print: Print, onDaemonEnd: (code: number | null) => void): Promise<Demo> {
  print(`Starting ZooKeeper and three Solr ${solrVersion} nodes.`);
  const cloud = await startSolrCloud({ nodes: 3 });

  print(`Creating the collection "books" with ${documentCount} documents.`);
  const [one, two, three] = [cloud.node(0), cloud.node(1), cloud.node(2)];
  const books = await createCollection(cloud, 'books', {
    layout: { shard1: [one, two], shard2: [two, three], shard3: [three, one], shard4: [one, two] },
  });
  let volume = 0;
  const ids = await indexDocuments(books, documentCount, () => ({ title_s: `Volume ${++volume}` }));

  print('Starting the daemon. The lines that begin with a time are its log.');
  const port = (await isPortFree(usualDaemonPort)) ? usualDaemonPort : await freePort();
  let expectedToEnd: Daemon | undefined;
  async function launch(settings?: object): Promise<Daemon> {
    const started = await startDaemon({
      zkHost: cloud.zkHost,
      port,
      settings,
      args: ['--log-format', 'pretty'],
      onLine: print,
    });
    void started.exited.then((code) => started === expectedToEnd || onDaemonEnd(code));
    await started.waitUntilReady();
    return started;
  }
  const daemon = await launch();
  await daemon.post({
    'set-trigger': [
      { name: 'repair', event: 'nodeLost', waitFor: `${waitForSeconds.nodeLost}s` },
      { name: 'fill', event: 'nodeAdded', waitFor: `${waitForSeconds.nodeAdded}s` },
    ],
  });
  const demo: Demo = {
    ...{ books, ids, daemon },
    async restartDaemon(settings) {
      expectedToEnd = demo.daemon;
      await demo.daemon.stop();
      demo.daemon = await launch(settings);
    },
  };
  return demo;
}
