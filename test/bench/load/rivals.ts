// Both rivals are arithmetic, and are spared what the daemon is not: their load is always perfectly even, any number
// of copies run at once, and a node that is given up costs nothing more.
import { nodesFor, sampled, SETUP, withinLimits, type Curve, type Outcome } from './setup.ts';

/** The defaults of Kubernetes' HorizontalPodAutoscaler. */
const HPA = { stepSeconds: 15, tolerance: 0.1, stabilisationSeconds: 300 };
const LEAD_STEPS = (SETUP.bootSeconds + SETUP.copySeconds) / HPA.stepSeconds;

/** Nodes times use over target. One that does not serve yet counts as idle, and no node shows more than 100%. */
export function playHpa(curve: Curve): Outcome {
  const answers: number[] = [];
  return play(curve, (step, loads, { serving, ordered }) => {
    const used = Math.min(loads[step] ?? 0, serving);
    const isNear = (nodes: number) => Math.abs(used / nodes / SETUP.target - 1) <= HPA.tolerance;
    const wanted = Math.ceil(used / SETUP.target);
    const isHigh = used / serving > SETUP.target;
    answers.push(isNear(serving) || (isHigh && (isNear(ordered) || wanted < ordered)) ? ordered : wanted);
    const highest = Math.max(...answers.slice(-HPA.stabilisationSeconds / HPA.stepSeconds));
    return withinLimits(Math.max(answers.at(-1) ?? 0, Math.min(ordered, highest)));
  });
}

/** Orders each node just in time for the load to stay under the target with the spare lost. */
export function playForesight(curve: Curve): Outcome {
  return play(curve, (step, loads) => nodesFor(Math.max(...loads.slice(step, step + LEAD_STEPS + 1))));
}

type Policy = (step: number, loads: readonly number[], nodes: { serving: number; ordered: number }) => number;

function play(curve: Curve, policy: Policy): Outcome {
  const loads = sampled(curve, HPA.stepSeconds);
  /** For each node, the step from which it serves. The newest goes first. */
  const nodes = Array<number>(nodesFor(curve.at(0))).fill(0);
  let [nodeSteps, overloadedSteps] = [0, 0];
  for (const [step, load] of loads.entries()) {
    const serving = nodes.filter((from) => from <= step).length;
    if (load > serving) overloadedSteps++;
    const wanted = policy(step, loads, { serving, ordered: nodes.length });
    while (nodes.length < wanted) nodes.push(step + LEAD_STEPS);
    nodes.length = wanted;
    nodeSteps += wanted;
  }
  return { nodeHours: (nodeSteps * HPA.stepSeconds) / 3600, overloadedSeconds: overloadedSteps * HPA.stepSeconds };
}
