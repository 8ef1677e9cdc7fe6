import { z } from 'zod';
import { flag, numeric } from '../lib/lenient-values.ts';
import { counted } from '../lib/words.ts';
import { describeOperation } from '../operations/kinds.ts';
import type { ActionType } from './action.ts';

const parameters = z.strictObject({
  taskTimeoutSeconds: numeric(z.number().int().positive()).default(120),
  taskTimeoutFail: flag.default(false),
});

/** Carries out the plan's operations. One that goes wrong does not stop the others, but fails the action. */
export const executePlan: ActionType<z.infer<typeof parameters>> = {
  className: 'ExecutePlanAction',
  parameters,
  executes: true,

  async run({ taskTimeoutSeconds, taskTimeoutFail }, context) {
    const { plan } = context;
    const options = { taskTimeoutMs: taskTimeoutSeconds * 1000, taskTimeoutFail };
    const results = await context.execute(plan.operations.slice(plan.results.length), options);
    plan.results = plan.results.concat(results);

    const undone = results.filter(
      ({ outcome }) => outcome === 'failed' || outcome === 'refused' || outcome === 'running',
    );
    const [first] = undone;
    if (!first) return;
    const others = undone.length > 1 ? ` (and ${counted(undone.length - 1, 'other operation')})` : '';
    throw new Error(`Could not ${describeOperation(first.operation)}: ${first.message}${others}`);
  },
};
