import type { Replica, Shard } from '../../cluster/cluster.ts';
import { canLead } from '../../cluster/health.ts';

/**
 * Why the leader and the followers in `agreeing` do not outvote `odd`. A replica that is away counts against them.
 * A TLOG follower copies its leader's index, faults included, so it has no vote on an NRT replica.
 */
export function whyNoMajority(shard: Shard, odd: Replica, agreeing: readonly string[]): string | undefined {
  const voters = shard.replicas.filter(
    (each) => canLead(each) && (each.leader || each.type === 'NRT' || odd.type === 'TLOG'),
  );
  const votes = voters.filter((each) => each !== odd && (each.leader || agreeing.includes(each.name))).length;
  return 2 * votes > voters.length
    ? undefined
    : `the leader's documents are on only ${votes} of the ${voters.length} replicas that count, which is no majority`;
}
