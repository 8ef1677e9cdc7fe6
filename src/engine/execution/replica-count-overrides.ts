import { z } from 'zod';
import { REPLICA_TYPES, type Cluster, type Collection, type ReplicaType, type Shard } from '../../cluster/cluster.ts';
import type { ShardView } from '../../operations/observation.ts';
import type { Store, Term } from '../../ports/store.ts';
import { fitsRecord, recordFormat, UnreadableRecords } from '../../store/records.ts';

/** Stored records call an override a trim. */
const FOLDER = 'trims';

const override = z.object({
  shard: z.string(),
  type: z.enum(REPLICA_TYPES),
  /** The replica that was deleted last, and how many of its type that left. */
  replica: z.string(),
  left: z.number(),
  /** What the collection asked for at the time. Asking for another number lifts the override. */
  wanted: z.number(),
});
type Override = z.infer<typeof override>;
const record = z.object({ collectionId: z.string(), trims: z.array(override) });
type TrimRecord = z.infer<typeof record>;
const format = recordFormat(1, record);

/** The shards that we took below their collection's replica count on purpose, so that no repair undoes it. */
export class ReplicaCountOverrides {
  private readonly records = new Map<string, TrimRecord>();
  private readonly unreadable = new UnreadableRecords();
  private readonly checked = new WeakSet<Collection>();

  constructor(
    private readonly store: Store,
    private readonly term: Term,
  ) {}

  async load(): Promise<void> {
    for (const name of await this.store.list([FOLDER])) await this.read(name);
  }

  problems(): string[] {
    return this.unreadable.problems();
  }

  /** How many replicas of the type the shard should have. A split's children inherit their parent's override. */
  wanted(collection: Collection, shard: Shard, type: ReplicaType): number {
    if (this.unreadable.reasonFor(collection.name)) return 0;
    const wanted = collection.wantedReplicas[type];
    const inherited = this.overridesOf(collection).filter(
      (each) => each.type === type && each.wanted === wanted && isOrDescendsFrom(shard, each.shard),
    );
    return Math.min(wanted, ...inherited.map(({ left }) => left));
  }

  /** Call before the delete is sent, so that a crash cannot lose the record. */
  async noteDelete({ collection, shard }: ShardView, replica: string, type: ReplicaType): Promise<void> {
    const left = shard.replicas.filter((other) => other.type === type && other.name !== replica).length;
    const wanted = collection.wantedReplicas[type];
    if (left >= wanted || this.unreadable.reasonFor(collection.name)) return;
    const others = this.overridesOf(collection).filter((each) => each.shard !== shard.name || each.type !== type);
    await this.save(collection, [...others, { shard: shard.name, type, replica, left, wanted }]);
  }

  /** Lifts the overrides of shards that are back at their full count, and notices a bad record that was put right. */
  async follow(cluster: Cluster): Promise<void> {
    for (const name of this.unreadable.names()) await this.read(name);
    for (const name of this.records.keys()) {
      const collection = cluster.collections.get(name);
      if (!collection || this.checked.has(collection)) continue;
      const overrides = this.overridesOf(collection);
      const standing = overrides.filter((each) => !isMadeGood(collection, each));
      if (standing.length < overrides.length) await this.save(collection, standing);
      this.checked.add(collection);
    }
  }

  /** Removes the records of collections that no longer exist, and returns their names. */
  async removeStale(cluster: Cluster): Promise<string[]> {
    const stale = [...this.records].filter(
      ([name, { collectionId }]) => cluster.collections.get(name)?.id !== collectionId,
    );
    for (const [name] of stale) {
      await this.term.remove([FOLDER, name]);
      this.records.delete(name);
    }
    return stale.map(([name]) => name).sort();
  }

  private async read(name: string): Promise<void> {
    const stored = await this.store.read([FOLDER, name]);
    const label = `The record of deletes from ${name} (/autoscaler/${FOLDER}/${name})`;
    this.unreadable.decode(name, stored, (text) => this.records.set(name, format.decode(text, label)));
  }

  private overridesOf({ name, id }: Collection): readonly Override[] {
    const stored = this.records.get(name);
    return stored?.collectionId === id ? stored.trims : [];
  }

  private save({ name, id }: Collection, overrides: Override[]): Promise<void> {
    // In memory first, so that deletes from two shards at once keep each other's entries.
    const value = { collectionId: id, trims: overrides };
    // The oldest give way, and their shards may then get a replica back.
    while (!fitsRecord(format.encode(value))) value.trims = value.trims.slice(Math.ceil(value.trims.length / 10));
    this.records.set(name, value);
    return this.term.write([FOLDER, name], format.encode(value));
  }
}

function isOrDescendsFrom({ name, range }: Shard, ancestor: string): boolean {
  return name === ancestor || (range !== undefined && name.startsWith(`${ancestor}_`));
}

function isMadeGood({ shards }: Collection, { shard, type, replica, wanted }: Override): boolean {
  const replicas = shards.find(({ name }) => name === shard)?.replicas.filter((each) => each.type === type) ?? [];
  return replicas.length >= wanted && !replicas.some(({ name }) => name === replica);
}
