import type { FastifyInstance, FastifyRequest } from 'fastify';
import { z } from 'zod';
import { lostNodes } from '../../cluster/live-nodes.ts';
import { nodesOfPod } from '../../cluster/node-name.ts';
import { messageOf } from '../../lib/errors.ts';
import { sentence } from '../../lib/words.ts';
import { RequestFailure } from '../../requests/job.ts';
import { admissionResponse, hasEnded, mayGoNow } from '../../responses/restarts.ts';
import { DEFAULT_LEASE_MS, withRestarts } from '../../restarts/record.ts';
import { bodyText } from '../body.ts';
import { identifier } from '../guard/credentials.ts';
import { jsonRoute } from '../json-route.ts';
import { inputSchema } from '../openapi-bodies.ts';
import type { RestartParts } from './restarts.ts';

/** Nothing withdraws the eviction of a `kubectl drain` that was given up. */
const LAPSES_AFTER_MINUTES = 10;

const review = z.object({
  request: z.object({
    uid: z.string(),
    name: z.string().default(''),
    namespace: z.string().default(''),
    subResource: z.string().optional(),
    dryRun: z.boolean().optional(),
    userInfo: z.object({ username: z.string().optional() }).optional(),
    object: z.object({ deleteOptions: z.object({ dryRun: z.array(z.string()).optional() }).nullish() }).nullish(),
  }),
});
type Eviction = z.infer<typeof review>['request'];

/** Kubernetes' validating webhook for evictions. An eviction asks the restart gate, and is refused until its node is granted. */
export function addEvictionRoutes(app: FastifyInstance, parts: RestartParts, token: string | undefined): void {
  const route = {
    summary: 'Admit or refuse the eviction of a Solr pod',
    response: admissionResponse,
    requestBody: { required: true, schema: () => inputSchema(review) },
  };
  jsonRoute(app, 'POST /api/evictions', route, (_query, request) => answer(parts, request));

  // An API server sends credentials only if its own configuration has them, which a managed cluster does not allow.
  const identify = identifier(token === undefined ? [] : [{ scheme: 'bearer', secret: token, access: 'write' }]);
  jsonRoute(app, 'POST /api/evictions/:token', { ...route, access: 'open' }, (_query, request) => {
    if (!identify(`Bearer ${(request.params as { token: string }).token}`))
      throw new RequestFailure(403, 'The path does not end in the setting evictionToken.');
    return answer(parts, request);
  });
}

async function answer(parts: RestartParts, request: FastifyRequest): Promise<z.infer<typeof admissionResponse>> {
  const eviction = evictionIn(bodyText(request));
  const message = await whyRefused(parts, eviction).catch(
    (error: unknown) => `The restart gate cannot be asked: ${messageOf(error)}`,
  );
  // After a 429, as after a disruption budget's, kubectl and Karpenter ask again.
  const status = message === undefined ? undefined : { code: 429, reason: 'TooManyRequests', message };
  return {
    apiVersion: 'admission.k8s.io/v1',
    kind: 'AdmissionReview',
    response: { uid: eviction.uid, allowed: !status, status },
  };
}

function evictionIn(text: string): Eviction {
  try {
    return review.parse(JSON.parse(text)).request;
  } catch {
    throw new RequestFailure(400, 'The body is not an AdmissionReview of admission.k8s.io/v1.');
  }
}

async function whyRefused(parts: RestartParts, eviction: Eviction): Promise<string | undefined> {
  const { round, picture, clock, newId, dryRun, protectOnEviction: protect } = parts;
  if (eviction.subResource !== 'eviction' || dryRun) return undefined;
  const seen = picture();
  if (!seen.ready) throw new Error(seen.reason);
  const nodes = nodesOfPod(eviction, [...seen.cluster.liveNodes.keys(), ...lostNodes(seen.cluster)]);
  if (nodes.length === 0) return undefined;

  const isTrial = eviction.dryRun === true || (eviction.object?.deleteOptions?.dryRun?.length ?? 0) > 0;
  const by = `an eviction by ${eviction.userInfo?.username?.slice(0, 200) ?? 'Kubernetes'}`;
  // To the minute, so that asking every few seconds does not rewrite the record each time.
  const lapsesAt = (Math.floor(clock.now() / 60_000) + LAPSES_AFTER_MINUTES) * 60_000;
  const order = { by, since: clock.now(), protect, leaseMs: DEFAULT_LEASE_MS, lapsesAt };
  const { restarts } = await (isTrial
    ? round.read()
    : round.update((before) => withRestarts(before, nodes, order, newId)));
  const refusals = nodes.flatMap((node) => {
    const restart = restarts.find((each) => each.node === node);
    const isAway = restart?.state === 'recovering' && !seen.cluster.liveNodes.has(node);
    if (restart && (mayGoNow(restart) || isAway)) return [];
    const obstacles =
      restart && !hasEnded(restart) ? restart.obstacles : ['A real eviction would have its leaders handed over first'];
    return `${node} may not restart yet. ${obstacles.map(sentence).join(' ')}`;
  });
  return refusals.length > 0 ? refusals.join(' ') : undefined;
}
