import type { FastifyInstance, FastifyRequest } from 'fastify';
import { decodeText } from '../autoscaling/json/text.ts';
import { RequestFailure } from '../requests/job.ts';

export const MAX_BODY_BYTES = 1024 * 1024;

/** Hands every body to the routes as bytes. Solr's clients send JSON under any content type, or none. */
export function acceptAnyContentType(app: FastifyInstance): void {
  // Fastify refuses a malformed type before any parser sees it, so only the charset is kept.
  app.addHook('onRequest', (request, _reply, done) => {
    if (isMultipart(request)) return done();
    const charset = charsetOf(request);
    request.raw.headers['content-type'] = charset ? `text/plain; charset=${charset}` : 'text/plain';
    done();
  });
  app.removeAllContentTypeParsers();
  app.addContentTypeParser('*', { parseAs: 'buffer' }, async (request: FastifyRequest, body: Buffer) =>
    isMultipart(request) ? asPlainForm(body, request.headers['content-type']) : body,
  );
}

function isMultipart({ raw, url }: FastifyRequest): boolean {
  return (
    /^\/+solr\/+admin\/+collections/.test(url) &&
    /^multipart\/form-data *; *\w/i.test(raw.headers['content-type'] ?? '')
  );
}

/** Solr reads parameters from a multipart form too, as `curl -F` sends it. A part that is a file is no parameter. */
async function asPlainForm(body: Buffer, type = ''): Promise<Buffer> {
  const form = await new Response(new Uint8Array(body), { headers: { 'content-type': type } }).formData().catch(() => {
    throw new RequestFailure(400, 'The body is not the multipart form that its Content-Type says.');
  });
  const fields = [...form].flatMap(([name, value]): [string, string][] =>
    typeof value === 'string' ? [[name, value]] : [],
  );
  return Buffer.from(new URLSearchParams(fields).toString());
}

/** The body as text: empty when there is none. */
export function bodyText(request: FastifyRequest): string {
  const encoding = request.headers['content-encoding'];
  if (encoding && /gzip|deflate|compress|br|zstd/i.test(encoding)) {
    throw new RequestFailure(415, `Content-Encoding '${encoding}' is not supported. Send the body uncompressed.`);
  }
  return request.body instanceof Uint8Array ? decodeText(request.body, charsetOf(request)) : '';
}

function charsetOf(request: FastifyRequest): string | undefined {
  return /charset\s*=\s*["']?([\w.-]+)/i.exec(request.raw.headers['content-type'] ?? '')?.[1];
}
