import { shardLabel } from '../../cluster/cluster.ts';
import type { PlanRequest } from '../planners/draft.ts';
import type { Work } from '../work.ts';
import { CpuBounds } from './bounds.ts';
import { removeExtras } from './extras.ts';
import { overTarget } from './incurable.ts';
import type { Means } from './cures.ts';
import { levelCpu } from './level-cpu.ts';

export interface CpuSurvey {
  /** The nodes in need, if a plan would relieve any. */
  readonly hot: readonly string[];
  /** The labels of the shards with an extra replica that can go. */
  readonly idle: readonly string[];
  /** The nodes above the target that no plan helps. */
  readonly stuck: readonly string[];
}

export function* surveyCpu(request: PlanRequest, means: Means): Work<CpuSurvey> {
  const bounds = new CpuBounds(request);
  const [hot, over] = [
    bounds.nodes.filter((node) => (means.isUnderWay ? bounds.isAboveLevel(node) : bounds.isHot(node))),
    overTarget(request, bounds),
  ];
  const helps = (yield* levelCpu(request, means, bounds)).length > 0;
  const idle = (yield* removeExtras(request, helps ? undefined : bounds)).map(shardLabel);
  return { hot: helps ? hot : [], idle, stuck: helps || request.inFlight.length > 0 ? [] : over };
}
