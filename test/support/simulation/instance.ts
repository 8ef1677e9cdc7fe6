import type { WiredDaemon } from '../../../src/daemon/wire.ts';
import { startInstance, type InstanceOptions } from '../../../src/simulator/instance.ts';
import type { Link } from '../../../src/simulator/link.ts';
import type { Ensemble } from './ensemble.ts';
import { PERFECT_NETWORK, SimulatedProcess, type Network } from './process.ts';
import { SimulatedSession } from './session.ts';

/** One of several daemons on the model, which can be killed, frozen and cut off. It runs from the moment it is made. */
export class SimulatedInstance {
  readonly process: SimulatedProcess;
  readonly session: SimulatedSession;
  readonly daemon: WiredDaemon;

  constructor(options: InstanceOptions & { readonly ensemble: Ensemble; readonly network?: Network }) {
    const { name, cloud, ensemble, network = PERFECT_NETWORK } = options;
    const process = (this.process = new SimulatedProcess(name, cloud.clock, network));
    const session = (this.session = new SimulatedSession(ensemble, process, cloud.clock));
    const link: Link = {
      clock: process,
      store: session,
      election: session,
      askSolr: (serve) => process.call('solr', serve),
      askZooKeeper: (serve) => session.ask(serve),
      isConnected: () => session.isConnected,
      follow: (deliver) => session.follow(deliver),
    };
    this.daemon = startInstance(link, options);
  }

  kill(): void {
    this.process.isDead = true;
    this.session.fallSilent(Infinity, true);
  }

  freeze(ms: number): void {
    this.process.freeze(ms);
    this.session.fallSilent(ms, false);
  }
}
