import type { FastifyInstance, FastifyRequest } from 'fastify';
import { decodeText } from '../autoscaling/json/text.ts';
import { HttpError } from './envelope.ts';

export const MAX_BODY_BYTES = 1024 * 1024;

/** Hands every body to the routes as bytes. Solr's clients send JSON under any content type, or none. */
export function acceptAnyContentType(app: FastifyInstance): void {
  // Fastify refuses a malformed type before any parser sees it, so only the charset is kept.
  app.addHook('onRequest', (request, _reply, done) => {
    const charset = charsetOf(request);
    request.raw.headers['content-type'] = charset ? `text/plain; charset=${charset}` : 'text/plain';
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, (_request, body, done) => done(null, body));
}

/** The body as text: empty when there is none. */
export function bodyText(request: FastifyRequest): string {
  const encoding = request.headers['content-encoding'];
  if (encoding && /gzip|deflate|compress|br|zstd/i.test(encoding)) {
    throw new HttpError(415, `Content-Encoding '${encoding}' is not supported. Send the body uncompressed.`);
  }
  return request.body instanceof Uint8Array ? decodeText(request.body, charsetOf(request)) : '';
}

function charsetOf(request: FastifyRequest): string | undefined {
  return /charset\s*=\s*["']?([\w.-]+)/i.exec(request.raw.headers['content-type'] ?? '')?.[1];
}
