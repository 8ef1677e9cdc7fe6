import type { Status } from '../../src/responses/status.ts';
import { startDaemon, type Daemon } from '../support/real/daemon.ts';
import { say } from './faults.ts';

/** Two daemons, of which one that is killed is replaced. Their logs go to the terminal. */
export class Daemons {
  private running: Daemon[] = [];
  private readonly all: Daemon[] = [];

  private constructor(private readonly zkHost: string) {}

  static async start(zkHost: string, commands: object): Promise<Daemons> {
    const daemons = new Daemons(zkHost);
    const first = await daemons.add();
    await daemons.add();
    await first.waitUntilReady();
    await first.post(commands);
    return daemons;
  }

  async add(): Promise<Daemon> {
    const name = `daemon${this.all.length + 1}`;
    const onLine = (line: string) => say(`  ${name}: ${line.endsWith('}') ? JSON.parse(line).msg : line}`);
    const daemon = await startDaemon({
      zkHost: this.zkHost,
      onLine,
      settings: { instanceName: name, zkSessionTimeoutSeconds: 6 },
    });
    this.all.push(daemon);
    this.running.push(daemon);
    return daemon;
  }

  async kill(daemon: Daemon): Promise<void> {
    this.running = this.running.filter((other) => other !== daemon);
    await daemon.kill();
  }

  /** Throws while none leads. */
  async leader(): Promise<Daemon> {
    for (const daemon of this.running) if ((await daemon.status()).leader) return daemon;
    throw new Error('No daemon leads.');
  }

  async leaderStatus(): Promise<Status> {
    return (await this.leader()).status<Status>();
  }

  count(words: RegExp): number {
    return this.all.flatMap(({ logs }) => logs).filter(({ msg }) => words.test(msg)).length;
  }
}
