import murmurhash from 'murmurhash';
import { BYTES_PER_GB } from '../../cluster/readings.ts';
import type { Candidate, Ranking } from '../model.ts';

/** More cores than any node has, so that a surcharge of this size decides alone. */
const DECISIVE = 1e6;

/** The plugins leave ties to chance; free disk is a better judge. */
function byCores(surcharge?: (candidate: Candidate) => number): Ranking {
  return [
    { by: 'cores', prefer: 'least', precision: 0, ...(surcharge && { surcharge }) },
    { by: 'freeBytes', prefer: 'most', precision: 0 },
  ];
}

export const MINIMIZE_CORES_RANKING = byCores();

export const SIMPLE_RANKING = byCores(
  (candidate) => 5 * candidate.replicasOfCollection + 1000 * candidate.replicasOfShard,
);

/** Any node is as likely as any other, yet the same cluster always gives the same plan. */
export const RANDOM_RANKING = byCores(
  ({ collection, shard, node }) =>
    DECISIVE * murmurhash.v3(`${collection.id}/${collection.name}/${shard.name}/${node}`),
);

export function affinityRanking(prioritizedFreeDiskGB: number): Ranking {
  if (prioritizedFreeDiskGB <= 0) return MINIMIZE_CORES_RANKING;
  return byCores(({ freeBytesAfter }) => (freeBytesAfter < prioritizedFreeDiskGB * BYTES_PER_GB ? DECISIVE : 0));
}
