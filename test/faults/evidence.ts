import type { ShardView } from '../../src/operations/observation.ts';
import { isUp, soleWritesOf, type ModelReplica, type Writes } from '../../src/simulator/solr/parts.ts';
import type { World } from './world.ts';

/** The model's own truth about a collection's cores at one moment, which ZooKeeper does not show. */
export interface Sample {
  readonly at: number;
  readonly up: ReadonlySet<string>;
  readonly complete: ReadonlySet<string>;
  readonly irreplaceable: ReadonlySet<string>;
  /** By core. */
  readonly writes: ReadonlyMap<string, Writes>;
  /** By shard name. */
  readonly lastWriteAt: ReadonlyMap<string, number | undefined>;
  readonly isBackedUp: boolean;
}

export function sampleOf({ cloud, clock }: World, collection: string): Sample {
  const shards = cloud.state.collections.get(collection)?.shards ?? [];
  const replicas = shards.flatMap((shard) => shard.replicas);
  const cores = (test: (replica: (typeof replicas)[number]) => boolean) =>
    new Set(replicas.filter(test).map(({ core }) => core));
  return {
    at: clock.now(),
    up: cores((replica) => isUp(replica, clock.now())),
    // What a replica missed unnoticed is for rule 9 to judge.
    complete: cores(seemsComplete),
    writes: new Map(replicas.map(({ core, writes = 0n }) => [core, writes])),
    lastWriteAt: new Map(shards.map((shard) => [shard.name, cloud.replication.lastWriteTo(shard)?.at])),
    isBackedUp: cloud.overseer.tasksOn(collection).some(({ action }) => action === 'BACKUP'),
    irreplaceable: cores((replica) => soleWritesOf(replica) !== 0n),
  };
}

/**
 * What a step could have known. A node may crash between the last look and the call, and no daemon can help that, so
 * a step is judged by the truth around its own two reads of the shard.
 */
export interface Evidence {
  readonly view: ShardView | undefined;
  readonly samples: readonly Sample[];
}

/** Remembers since when each of some facts has held without a break. */
export class Standing {
  private since = new Map<string, number>();

  constructor(private readonly world: World) {}

  update(facts: readonly string[]): void {
    this.since = new Map(facts.map((fact) => [fact, this.since.get(fact) ?? this.world.clock.now()]));
  }

  /** Those that a watch had time to report before the step began. */
  knownTo({ samples }: Evidence): string[] {
    return [...this.since].filter(([, since]) => since < (samples[0]?.at ?? Infinity) - 1000).map(([fact]) => fact);
  }
}

/** It has every acknowledged write, but for those that it missed unnoticed. */
export function seemsComplete({ writes, unnoticed = 0n, shard }: ModelReplica): boolean {
  return writes !== undefined && (shard.writes & ~(writes | unnoticed)) === 0n;
}
