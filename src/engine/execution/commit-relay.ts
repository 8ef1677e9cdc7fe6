import type { Instant, Replica, Shard } from '../../cluster/cluster.ts';
import { canLead, usableLeader } from '../../cluster/health.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Entry } from '../../operations/entry.ts';
import type { ShardView } from '../../operations/observation.ts';
import type { Log } from '../../ports/runtime.ts';
import type { Solr } from '../../ports/solr.ts';

/** Solr starts a recovery again after 10 s if the first try was cut short, as it is for most new replicas. */
const REPEAT_FOR_MS = 30_000;
const REPEAT_EVERY_MS = 900;

/**
 * A new replica buffers updates, turns `recovering`, pauses for 2.5 s, asks its leader to commit, and copies that commit.
 * A collection that ignores clients' commits ignores that one too (SOLR-14919), and the replica then turns active
 * without the documents since the last hard commit. So the leader is given the same commit during the pause. Nothing
 * shows when a pause begins, so a leader that may ignore commits is given one again and again.
 * It serves every replica of the shard, since a change of leader can send any of them into recovery.
 */
export class CommitRelay {
  /** By core: since when it is seen to recover. */
  private recovering = new Map<string, Instant>();
  /** By shard name. */
  private readonly committedAt = new Map<string, Instant>();
  private ignoresCommits: Promise<boolean | undefined> | undefined;

  constructor(
    private readonly solr: Solr,
    private readonly log: Log,
  ) {}

  async follow(entry: Entry, view: ShardView | undefined, now: Instant): Promise<void> {
    const before = this.recovering;
    this.recovering = new Map();
    if (!view || entry.phase === 'checking') return;
    const isChild = ({ parent }: Shard) => entry.phase === 'splitting' && parent === view.shard.name;
    const commits = [view.shard, ...view.collection.shards.filter(isChild)].map(async (shard) => {
      const cores = shard.replicas
        .filter((replica) => replica.state === 'recovering' && canLead(replica))
        .map(({ core }) => core);
      for (const core of cores) this.recovering.set(core, before.get(core) ?? now);
      const leader = usableLeader(view, shard);
      if (!leader || !cores.some((core) => now - (before.get(core) ?? now) < REPEAT_FOR_MS)) return;
      if (cores.some((core) => !before.has(core)) || (await this.isRepeatDue(leader, now)))
        await this.commit(leader, now);
    });
    await Promise.all(commits);
  }

  private async isRepeatDue(leader: Replica, now: Instant): Promise<boolean> {
    this.ignoresCommits ??= this.solr.ignoresCommits(leader);
    const ignoresCommits = await this.ignoresCommits;
    if (ignoresCommits === undefined) this.ignoresCommits = undefined;
    return ignoresCommits !== false && now - (this.committedAt.get(leader.shard) ?? 0) >= REPEAT_EVERY_MS;
  }

  private async commit(leader: Replica, now: Instant): Promise<void> {
    this.committedAt.set(leader.shard, now);
    this.log.debug({}, `Committing on ${leader.core}, for its recovering replica`);
    // A big commit outlasts the request, and most collections do not need this one.
    await this.solr
      .commitCore(leader)
      .catch((error: unknown) => this.log.debug({}, `No commit on ${leader.core}: ${messageOf(error)}`));
  }
}
