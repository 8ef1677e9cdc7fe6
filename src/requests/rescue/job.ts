import { sentence } from '../../lib/words.ts';
import { operationSchema } from '../../operations/kinds.ts';
import { first } from '../input/params.ts';
import { RequestFailure, type Job } from '../job.ts';

/** Carries out the operation that `desk.ts` queued. It is no action of the Collections API, so no caller can write one. */
export const rescue: Job = {
  action: 'RESCUE',

  async run(context) {
    const operation = operationSchema.parse(JSON.parse(first(context.params, 'operation') ?? ''));
    const planned = {
      collections: new Map([[operation.collection, { id: first(context.params, 'collectionId') ?? '' }]]),
    };
    const [inherited] = await context.awaitInherited();
    if (!context.saved) await context.save({ stages: [], begun: true });
    // A second run changes nothing, since the first has left another situation than was confirmed.
    const [result] = inherited ? [inherited] : await context.execute([operation], planned);
    const message = sentence(result?.message ?? 'It did not run');
    if (result?.outcome === 'succeeded') return { message };
    if (result?.outcome === 'needless' && operation.action === 'REJOINELECTION') return { message };
    if (result?.outcome === 'failed') throw new RequestFailure(500, `The rescue failed: ${message}`);
    const opening = context.saved
      ? 'Another instance began the rescue, and its result was not recorded'
      : 'Nothing was done';
    throw new RequestFailure(409, `${opening}: ${message}`);
  },
};
