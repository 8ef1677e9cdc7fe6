import { z } from 'zod';
import { shardLabel } from '../../cluster/cluster.ts';
import { childLeaders, unfinishedChildren } from '../child-shards.ts';
import { extraParams, shardFields, type OperationKind } from '../kind.ts';
import { SPLIT_METHODS, type SplitShard } from '../operation.ts';
import { whileAborting } from './aborting.ts';
import { diskForSplit } from './disk.ts';
import { beforeSplit, whileSplitting } from './splitting.ts';
import { whileVerifying } from './verifying.ts';

/** `splitting` may turn into `undoing`, and that still into `verifying` if the children turn active first. */
export const splitShard = {
  schema: z.object({
    action: z.literal('SPLITSHARD'),
    ...shardFields,
    splitMethod: z.enum(SPLIT_METHODS),
    splitFuzz: z.number().optional(),
    splitByPrefix: z.boolean().optional(),
    splitParams: extraParams.optional(),
  }),
  phases: ['checking', 'splitting', 'verifying', 'undoing'],
  describe: (operation) => `split ${shardLabel(operation)}`,
  withoutSecrets: (operation) => ('splitParams' in operation ? { ...operation, splitParams: undefined } : operation),
  // It both reads and writes on the leader's node.
  footprint: ({ splitMethod }, { leaderNode, bytes }) => ({
    into: leaderNode,
    outOf: leaderNode,
    bytes: diskForSplit(splitMethod, bytes),
  }),
  interest({ phase, failure }, { splitByPrefix }, view) {
    if (phase === 'verifying' && failure) return { cores: [] };
    const children = [...childLeaders(view), ...unfinishedChildren(view).flatMap(({ replicas }) => replicas)];
    const cores = [...view.shard.replicas.filter(({ leader }) => leader), ...children];
    if (phase === 'verifying') return { cores, also: 'documents' };
    return { cores, also: phase === 'checking' && splitByPrefix ? 'tenancy' : undefined };
  },
  progressOf: 'children',
  nextStep(entry, operation, seen) {
    if (entry.phase === 'checking') return beforeSplit(entry, operation, seen);
    if (entry.phase === 'undoing') return whileAborting(entry, seen);
    return entry.phase === 'verifying' ? whileVerifying(entry, seen) : whileSplitting(entry, operation, seen);
  },
} satisfies OperationKind<SplitShard>;
