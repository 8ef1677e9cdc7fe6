import type { FastifyReply, FastifyRequest } from 'fastify';
import { checkValueCount } from '../../autoscaling/commands/batch.ts';
import { parseRelaxedJson } from '../../autoscaling/json/relaxed-json.ts';
import { checkCounts, countRules } from '../../autoscaling/limits.ts';
import { sectionsOf } from '../../autoscaling/solr-document.ts';
import { parseRules } from '../../placement/rules.ts';
import { RequestFailure } from '../../requests/job.ts';
import { bodyText } from '../body.ts';
import { refuseSecretAttributes } from '../guard/attributes.ts';

/** The rules that a request's body asks to try in place of the stored ones. */
export function trialConfig(request: FastifyRequest): ReturnType<typeof parseRules> | undefined {
  const text = bodyText(request);
  if (text.trim() === '') return undefined;
  const sections = sectionsOf(parseRelaxedJson(text));
  checkCounts(countRules(sections));
  checkValueCount(sections);
  refuseSecretAttributes(request, [sections['cluster-policy'], sections.policies]);
  return parseRules(sections);
}

/** Planning for a client that has gone is stopped. */
export function untilClientLeaves(reply: FastifyReply): AbortSignal {
  const gone = new AbortController();
  reply.raw.once('close', () => gone.abort(new RequestFailure(408, 'The client has gone.')));
  return gone.signal;
}
