import { plainLog } from '../../src/cli/offline/run-simulate.ts';
import { simulatedSettings } from '../../src/cli/offline/scenario-file.ts';
import type { WiredDaemon } from '../../src/daemon/wire.ts';
import { withTrust, type Control } from '../../src/engine/control/control.ts';
import type { Json } from '../../src/lib/json.ts';
import type { OperationActivity } from '../../src/responses/activity.ts';
import type { InstanceOptions } from '../../src/simulator/instance.ts';
import { Random } from '../../src/simulator/random.ts';
import { ModelCloud } from '../../src/simulator/solr/cloud.ts';
import { isUp, type ModelCollection, type ModelReplica } from '../../src/simulator/solr/parts.ts';
import { DEFAULT_TIMING } from '../../src/simulator/solr/timing.ts';
import { VirtualClock } from '../../src/simulator/virtual-clock.ts';
import { Ensemble } from '../support/simulation/ensemble.ts';
import { SimulatedInstance } from '../support/simulation/instance.ts';
import type { Network, SimulatedProcess } from '../support/simulation/process.ts';
import type { FaultyProvider } from './provider.ts';

const SOLR_TIMEOUT_MS = 10_000;

/** One run's cluster, daemons and network, with the trace that a failure prints. */
export class World {
  readonly clock = new VirtualClock();
  readonly cloud = new ModelCloud(this.clock, DEFAULT_TIMING);
  readonly ensemble = new Ensemble();
  readonly random: Random;
  readonly trace: string[] = [];
  instances: SimulatedInstance[] = [];
  /** What each new instance gets beside the daemon itself. */
  extras: Pick<InstanceOptions, 'intercept' | 'additions'> = {};
  provider: FaultyProvider | undefined;
  /** The share of calls that go wrong. */
  readonly trouble = { solr: 0, zookeeper: 0 };
  /** Strikes an instance at its next call but so many, which can be any step of any operation. */
  ambush: { calls: number; strike: (instance: SimulatedInstance) => void } | undefined;
  /** Until when no daemon can be expected to act promptly. */
  disturbedUntil = 0;
  /** When anyone but the daemon last added a replica. */
  intrudedAt = 0;
  /** The collections whose replica counts others may have changed. */
  readonly meddledWith = new Set<string>();
  readonly madeByOthers = new WeakSet<ModelCollection>();
  /** The requests whose callers were told that they were withdrawn. */
  readonly withdrawn = new Set<string>();
  /** Whether placement rules were ever set, for which a restored collection may rightly be refused. */
  hasHadRules = false;
  /** Copies whose recovery ended well, and left out their shard's first documents. */
  readonly faultyCopies = new WeakSet<ModelReplica>();
  /** The cores that others have asked Solr to delete. */
  readonly foreignDeletes = new Set<string>();
  /** Runs just before a daemon's call enters Solr's queue. */
  beforeSubmit: ((collection: string) => void) | undefined;
  private readonly startedAt = this.clock.now();
  private started = 0;

  constructor(seed: number) {
    this.random = new Random(seed);
  }

  say(who: string, text: string): void {
    this.trace.push(`${((this.clock.now() - this.startedAt) / 1000).toFixed(2).padStart(8)} ${who}: ${text}`);
  }

  disturb(ms: number): void {
    this.disturbedUntil = Math.max(this.disturbedUntil, this.clock.now() + ms);
  }

  startInstance(): void {
    const name = `daemon${++this.started}`;
    const log = plainLog((message) => this.say(name, message));
    const { cloud, ensemble, random, network } = this;
    const settings = simulatedSettings.parse({ copyStallSeconds: 120 });
    const { intercept, additions } = this.extras;
    const scaling = this.provider ? [this.provider.taskFor(() => instance.daemon)] : [];
    const instance: SimulatedInstance = new SimulatedInstance({
      name,
      cloud,
      ensemble,
      random,
      settings,
      log,
      network,
      intercept,
      additions: { ...additions, leaderTasks: [...(additions?.leaderTasks ?? []), ...scaling] },
    });
    instance.process.skewMs = random.chance(0.5) ? random.between(-600_000, 600_000) : 0;
    this.instances.push(instance);
  }

  leader(): SimulatedInstance | undefined {
    return this.instances.find(({ process }) => process.name === this.ensemble.first()?.name);
  }

  /** An operator's request to any instance. It may fail, like any other call. */
  order(words: string, send: (daemon: WiredDaemon) => Promise<unknown>): void {
    const instance = this.random.pick(this.instances);
    this.say('operator', words);
    if (instance) send(instance.daemon).catch((error: Error) => this.say('operator', error.message));
  }

  configure(commands: Record<string, Json>): void {
    this.order(JSON.stringify(commands), async ({ configStore }) => {
      const { failures } = await configStore.write(Object.entries(commands));
      if (failures.length > 0) throw new Error(JSON.stringify(failures));
    });
  }

  /** Says which of two differing replicas is right, wherever an operation holds over them. It may be the emptier one. */
  settleDifferences(): void {
    for (const held of this.leader()?.daemon.engine.status().operations ?? []) {
      const operation = held.id;
      const earlier = this.stored<Control>('control')?.trusted?.find((trust) => trust.operation === operation);
      const usable = this.usableOf(held);
      const replica = this.random.pick(usable)?.name;
      if (!replica || usable.some(({ name }) => name === earlier?.replica)) continue;
      const trust = { by: 'test', at: 0, operation, replica };
      this.order(`trust ${replica}`, ({ control }) => control.update((all) => withTrust(all, trust)));
    }
  }

  usableOf({ operation, difference }: OperationActivity) {
    const isUsable = ({ name }: { name: string }) =>
      this.cloud.state
        .shard(operation)
        ?.replicas.some(
          (replica) => replica.name === name && replica.state === 'active' && isUp(replica, this.clock.now()),
        );
    return difference?.filter(isUsable) ?? [];
  }

  /** A record as it is stored now. */
  stored<Value>(...path: string[]): Value | undefined {
    let text: string | undefined;
    this.ensemble.store.watch(path, (record) => (text = record?.text))();
    return text === undefined ? undefined : JSON.parse(text).value;
  }

  private readonly network: Network = (service, process) => {
    const { random } = this;
    this.springAmbush(process);
    if (!random.chance(this.trouble[service])) return { thereMs: random.chance(0.2) ? random.between(1, 60) : 0 };
    const late = service === 'solr' ? random.between(1000, 25_000) : 0;
    const mishaps = [
      { failsAfterMs: 5 },
      { failsAfterMs: SOLR_TIMEOUT_MS },
      { thereMs: 0, failsAfterMs: random.between(5, SOLR_TIMEOUT_MS) },
      { thereMs: late, failsAfterMs: SOLR_TIMEOUT_MS },
      { thereMs: 0, backMs: random.between(500, 3000) },
    ];
    return random.pick(mishaps) ?? {};
  };

  private springAmbush(process: SimulatedProcess): void {
    const { ambush } = this;
    const leader = ambush && this.leader();
    if (!ambush || leader?.process !== process || ambush.calls-- > 0) return;
    this.ambush = undefined;
    ambush.strike(leader);
  }
}
