import { z } from 'zod';
import { findShard, shardLabel } from '../../cluster/cluster.ts';
import { nameList } from '../../lib/lenient-values.ts';
import { listed } from '../../lib/words.ts';
import { whyNoMajority } from '../../operations/rebuild-replica/majority.ts';
import { describeDifference } from '../../operations/replica/evidence.ts';
import type { CheckContext, DueEvent, TriggerType } from '../trigger.ts';
import { standingDifferences, type Mismatch, type Round } from './findings.ts';
import type { OddReplica } from './intent.ts';

/** More than this have a common cause, which a person should find before the evidence is erased. */
const MOST_SHARDS_REBUILT = 5;
const UNIT_SECONDS: Readonly<Record<string, number>> = { '': 1, s: 1, m: 60, h: 3600, d: 86_400 };
const INTERVAL_ADVICE = 'expected a duration such as 30m, 12h or 7d, or a number of seconds';

const parameters = z.strictObject({
  collections: nameList('expected comma-separated collection names'),
  /** In seconds. */
  interval: z
    .union([z.string(), z.number()], { error: INTERVAL_ADVICE })
    .transform((given) => {
      const [, count, unit = ''] = /^(\d{1,9})([smhd]?)$/.exec(String(given).trim()) ?? [];
      return Number(count) * (UNIT_SECONDS[unit] ?? NaN);
    })
    .pipe(z.number({ error: INTERVAL_ADVICE }).positive(INTERVAL_ADVICE))
    .default(86_400),
  preferredOperation: z
    .string()
    .trim()
    .toUpperCase()
    .pipe(z.enum(['NONE', 'MOVEREPLICA']))
    .default('NONE'),
});
export type MismatchParameters = z.infer<typeof parameters>;

const state = z.object({ reported: z.array(z.string()) });

interface Finding {
  readonly subject: string;
  /** Changes when there is news, and with each round, so that a lasting difference is reported once an interval. */
  readonly key: string;
  readonly foundAt: number;
  readonly summary: string;
  readonly outvoted: readonly OddReplica[];
}

/** Shards whose replicas hold different documents. The comparing is in `engine/mismatches/`, and this judges its findings. */
export const replicaMismatch: TriggerType<MismatchParameters, z.infer<typeof state>> = {
  event: 'replicaMismatch',
  parameters,
  state,
  finishesPlan: true,

  check(config, previous = { reported: [] }, context) {
    const findings = findingsOf(config, context);
    const open = findings.filter(({ key }) => !previous.reported.includes(key));
    const isDue = ({ foundAt }: Finding) => context.now - foundAt >= context.waitForMs;
    return {
      state: { reported: previous.reported.filter((key) => findings.some((finding) => finding.key === key)) },
      countdowns: open
        .filter((finding) => !isDue(finding))
        .map(({ subject, summary, foundAt }) => ({ subject, summary, dueAt: foundAt + context.waitForMs })),
      due: eventOf(open.filter(isDue)),
    };
  },

  settle(config, { reported }, { subjects }, context) {
    const settled = findingsOf(config, context).filter(({ subject }) => subjects.includes(subject));
    return { reported: [...new Set([...reported, ...settled.map(({ key }) => key)])] };
  },
};

function findingsOf(config: MismatchParameters, context: CheckContext): Finding[] {
  const { round } = context;
  return round?.mismatches.flatMap((mismatch) => judge(mismatch, round, config, context) ?? []) ?? [];
}

function judge(
  mismatch: Mismatch,
  round: Round,
  config: MismatchParameters,
  { cluster }: CheckContext,
): Finding | undefined {
  const { collection, agreeing, foundAt } = mismatch;
  const [shard, differences] = [findShard(cluster, mismatch), standingDifferences(mismatch, cluster)];
  if (!shard || differences.length === 0) return undefined;
  const odd = shard.replicas.filter(({ name }) => differences.some(([, follower]) => follower.name === name));
  const count = Math.max(round.found, round.mismatches.length);
  const isLedAsBefore = shard.replicas.some(({ name, leader }) => leader && name === differences[0]?.[0].name);
  const obstacle =
    (count > MOST_SHARDS_REBUILT ? `more than ${MOST_SHARDS_REBUILT} shards differ` : undefined) ??
    (isLedAsBefore ? undefined : 'the leader has changed since') ??
    odd.map((replica) => whyNoMajority(shard, replica, agreeing)).find((why) => why !== undefined);

  const mayRebuild = config.preferredOperation === 'MOVEREPLICA';
  const outvoted = mayRebuild && !obstacle ? odd : [];
  const subject = shardLabel(mismatch);
  const remark = mayRebuild && obstacle ? ` (nothing is rebuilt, since ${obstacle})` : '';
  return {
    subject,
    key: JSON.stringify([subject, foundAt, round.startedAt, odd.map(({ name }) => name).sort(), outvoted.length]),
    foundAt,
    summary: `${subject}: ${differences.map(describeDifference).join(', and ')}${remark}`,
    outvoted: outvoted.map(({ name, node }) => ({ collection, shard: shard.name, replica: name, node, agreeing })),
  };
}

function eventOf(findings: readonly Finding[]): DueEvent | undefined {
  if (findings.length === 0) return undefined;
  const [subjects, replicas] = [findings.map(({ subject }) => subject), findings.flatMap(({ outvoted }) => outvoted)];
  return {
    eventTime: Math.min(...findings.map(({ foundAt }) => foundAt)),
    // Every document is still on two replicas, so a shard that is short of one goes first.
    urgency: 'load',
    subjects,
    summary: listed(findings.map(({ summary }) => summary)),
    properties: { shards: subjects, oddReplicas: replicas.map((odd) => `${shardLabel(odd)}/${odd.replica}`) },
    intent: replicas.length > 0 ? { kind: 'rebuildOddReplicas', replicas } : { kind: 'none' },
  };
}
