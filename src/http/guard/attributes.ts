import type { FastifyRequest } from 'fastify';
import { RequestFailure } from '../../requests/job.ts';
import { accessOf } from '../caller.ts';

const ATTRIBUTE = /^\s*(sysprop\.|metrics:)/i;
const SECRET_PROPERTY = /pass|pwd|secret|token|credential|auth|key|command|opts|ur[li]/i;

/**
 * We read Solr's system properties with our own log-in, and some hold passwords. So a reader cannot name those,
 * anywhere in the keys and values of `asked`.
 */
export function refuseSecretAttributes(request: FastifyRequest, asked: unknown): void {
  if (accessOf(request) === 'write') return;
  const secret = textsOf(asked).find((text) => ATTRIBUTE.test(text) && maySpill(text.replaceAll('\\', '')));
  if (secret !== undefined)
    throw new RequestFailure(403, `${JSON.stringify(secret)} may hold a secret, so it takes the write credentials.`);
}

function maySpill(attribute: string): boolean {
  return /^\s*sysprop/i.test(attribute) ? SECRET_PROPERTY.test(attribute) : /system\.(properties|env)/i.test(attribute);
}

function textsOf(value: unknown): string[] {
  if (typeof value === 'string') return [value];
  return typeof value === 'object' && value !== null ? Object.entries(value).flat().flatMap(textsOf) : [];
}
