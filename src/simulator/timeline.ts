import type { Instant } from '../cluster/cluster.ts';
import { matchNodes } from '../cluster/node-name.ts';
import { BYTES_PER_GB } from '../cluster/readings.ts';
import type { WiredDaemon } from '../daemon/wire.ts';
import { didYouMean } from '../lib/did-you-mean.ts';
import { InvalidInput } from '../lib/errors.ts';
import type { Member } from '../lib/json.ts';
import { listed, spoken } from '../lib/words.ts';
import { addNodeLike, zoneOf } from './generate.ts';
import type { Happening } from './scenario.ts';
import type { ModelCloud } from './solr/cloud.ts';
import type { ModelCollection, ModelNode } from './solr/parts.ts';
import { BYTES_PER_DOCUMENT } from './solr/populate.ts';
import { traceCurve, type Trace } from './trace.ts';

const BY = 'the scenario';

/** Makes a scenario's happenings happen. */
export class Timeline {
  private readonly growth: Map<string, number>;

  constructor(
    private readonly cloud: ModelCloud,
    private readonly daemon: WiredDaemon,
    private readonly traces?: { readonly startsAt: Instant; readonly byFile: ReadonlyMap<string, Trace> | undefined },
  ) {
    this.growth = startIndexing(cloud);
  }

  /** Resolves to what happened, in words. Throws `InvalidInput`. */
  async play(happening: Happening): Promise<string> {
    const { cloud, daemon } = this;
    const signature = { by: BY, since: cloud.clock.now() };
    if ('crash' in happening) return `${this.eachNode(happening.crash, (node) => cloud.crash(node))} crashed`;
    if ('stop' in happening) return `${this.eachNode(happening.stop, (node) => cloud.stop(node))} stopped`;
    if ('start' in happening) {
      const nodes = this.eachNode(happening.start, (node) => cloud.start(node, happening.empty));
      return `${nodes} started${happening.empty ? ' with an empty disk' : ''}`;
    }
    if ('add' in happening)
      return `${listed(Array.from({ length: happening.add }, () => this.add(happening.like)))} joined`;
    if ('drain' in happening) {
      const added = this.nodes(happening.drain).map(({ name: node }) => ({ node, ...signature }));
      await daemon.nodeOrders.update((nodeOrders) => ({ ...nodeOrders, drains: [...nodeOrders.drains, ...added] }));
      return `An operator drained ${listed(added.map(({ node }) => node))}`;
    }
    if ('maintenance' in happening) {
      const until = signature.since + happening.for * 1000;
      const added = this.nodes(happening.maintenance).map(({ name: node }) => ({ node, until, ...signature }));
      await daemon.nodeOrders.update((nodeOrders) => ({
        ...nodeOrders,
        maintenance: [...nodeOrders.maintenance, ...added],
      }));
      return `An operator declared ${spoken(happening.for * 1000)} of maintenance for ${listed(added.map(({ node }) => node))}`;
    }
    if ('releaseBrake' in happening) {
      const nodes = [...(daemon.engine.status().cluster?.lostNodes ?? [])];
      await daemon.control.update((control) => ({ ...control, brakeRelease: { by: BY, at: signature.since, nodes } }));
      return 'An operator released the brake';
    }
    if ('configure' in happening) {
      await this.configure(Object.entries(happening.configure));
      return `An operator sent ${listed(Object.keys(happening.configure))}`;
    }
    if ('grow' in happening) {
      const bytesPerDay = happening.gbPerDay * BYTES_PER_GB;
      for (const collection of this.collections(happening.grow)) {
        if (collection.indexCostMs) cloud.cpu.start();
        this.growth.set(collection.name, bytesPerDay);
        collection.documentsPerSecond = bytesPerDay / BYTES_PER_DOCUMENT / (DAY_MS / 1000);
      }
      return `From now on ${listed(happening.grow)} grew by ${happening.gbPerDay} GB a day`;
    }
    if ('trace' in happening) {
      const trace = this.traces?.byFile?.get(happening.trace);
      if (!this.traces || !trace) throw new InvalidInput(`The trace ${happening.trace} has not been read.`);
      this.query(happening, traceCurve(trace, this.traces.startsAt, happening.scale));
      return `From now on the queries of ${listed(happening.load)} followed ${happening.trace}`;
    }
    const { load, low, high = low, peak } = happening;
    this.query(happening, dailyCurve(low, high, peak * 1000));
    return `From now on ${listed(load)} took ${low === high ? low : `${low} to ${high}`} queries a second`;
  }

  /** Resolves to the daemon's warnings. */
  async configure(commands: readonly Member[]): Promise<readonly string[]> {
    const { failures, warnings } = await this.daemon.configStore.write(commands);
    if (failures.length === 0) return warnings;
    throw new InvalidInput(failures.map(({ command, messages }) => `${command}: ${messages.join(' ')}`));
  }

  private query({ load, queryCostMs }: Extract<Happening, { load: unknown }>, curve: (now: Instant) => number): void {
    this.cloud.cpu.start();
    for (const collection of this.collections(load)) {
      collection.queriesPerSecond = curve;
      collection.queryCostMs = queryCostMs ?? collection.queryCostMs;
    }
  }

  /** By default like a node of the zone that has the fewest. */
  private add(like: string | undefined): string {
    const all = [...this.cloud.state.nodes.values()].filter(({ holdsData }) => holdsData !== false);
    const inZone = (model: ModelNode) => all.filter((node) => node.isRunning && zoneOf(node) === zoneOf(model)).length;
    const [model = {}] = like === undefined ? all.toSorted((a, b) => inZone(a) - inZone(b)) : this.nodes([like]);
    return addNodeLike(this.cloud, model).name;
  }

  private eachNode(given: readonly string[], act: (node: ModelNode) => void): string {
    const nodes = this.nodes(given);
    nodes.forEach(act);
    return listed(nodes.map(({ name }) => name));
  }

  private nodes(given: readonly string[]): ModelNode[] {
    const { nodes } = this.cloud.state;
    const match = matchNodes(given, nodes.keys(), 'a node at that time');
    if ('problem' in match) throw new InvalidInput(match.problem);
    return match.nodes.flatMap((name) => nodes.get(name) ?? []);
  }

  private collections(given: readonly string[]): ModelCollection[] {
    const { collections } = this.cloud.state;
    return given.map((name) => {
      const collection = collections.get(name);
      if (collection) return collection;
      throw new InvalidInput(`'${name}' is not a collection.${didYouMean(name, collections.keys())}`);
    });
  }
}

const DAY_MS = 86_400_000;
const WRITE_EVERY_MS = 10_000;

/** A cosine from `low` to `high` and back each day, at its highest `peakMs` after midnight UTC. */
function dailyCurve(low: number, high: number, peakMs: number): (now: Instant) => number {
  return (now) => low + ((high - low) * (1 + Math.cos((2 * Math.PI * ((now - peakMs) % DAY_MS)) / DAY_MS))) / 2;
}

/** Keeps writing to the collections of the returned map, at so many bytes a day. A shard without a leader takes none. */
export function startIndexing({ clock, state, replication }: ModelCloud): Map<string, number> {
  const bytesPerDay = new Map<string, number>();
  clock.every(WRITE_EVERY_MS, () => {
    for (const [name, daily] of bytesPerDay) {
      const shards = state.collections.get(name)?.shards ?? [];
      for (const shard of shards) {
        if (!replication.write(shard)) continue;
        const share = shard.range ? (shard.range.max - shard.range.min + 1) / 2 ** 32 : 1 / shards.length;
        const bytes = (daily * share * WRITE_EVERY_MS) / DAY_MS;
        shard.bytes += bytes;
        shard.documents += bytes / BYTES_PER_DOCUMENT;
      }
    }
  });
  return bytesPerDay;
}
