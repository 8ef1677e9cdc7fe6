import type { FastifyInstance } from 'fastify';
import { JsonSyntaxError } from '../autoscaling/json/scanner.ts';
import { UndecodableText } from '../autoscaling/json/text.ts';
import { ClusterUnavailable } from '../engine/inspector.ts';
import { didYouMean } from '../lib/did-you-mean.ts';
import { InvalidInput, messageOf } from '../lib/errors.ts';
import { InvalidRules } from '../placement/rules.ts';
import type { Log } from '../ports/runtime.ts';
import { RequestFailure } from '../requests/job.ts';
import { RecordTooLarge, RecordUnavailable } from '../store/shared-record.ts';
import { MAX_BODY_BYTES } from './body.ts';
import { sendFailure } from './envelope.ts';

const BAD_INPUT = [JsonSyntaxError, UndecodableText, InvalidInput, InvalidRules];

/** Answers everything that a route throws in Solr's shape. Only a fault of ours is a 500. */
export function answerErrors(app: FastifyInstance, log: Log): void {
  app.setErrorHandler((error, request, reply) => {
    const refusal = refusalFor(error);
    if (refusal) return sendFailure(reply, refusal.status, refusal.message);
    log.error({ err: error, method: request.method, route: request.routeOptions.url }, 'A request failed unexpectedly');
    return sendFailure(reply, 500, "The request failed unexpectedly. The daemon's log has the cause.");
  });
}

export function refusalFor(error: unknown): RequestFailure | undefined {
  if (error instanceof RequestFailure) return error;
  if (BAD_INPUT.some((kind) => error instanceof kind)) return new RequestFailure(400, messageOf(error));

  if (error instanceof RecordTooLarge) return new RequestFailure(413, error.message);
  if (error instanceof RecordUnavailable || error instanceof ClusterUnavailable)
    return new RequestFailure(503, error.message);

  // Fastify's own refusals carry their status.
  if (!(error instanceof Error && 'statusCode' in error && typeof error.statusCode === 'number')) return undefined;
  if (error.statusCode === 413)
    return new RequestFailure(413, `The body is over the limit of ${MAX_BODY_BYTES} bytes.`);
  return error.statusCode < 500 ? new RequestFailure(error.statusCode, error.message) : undefined;
}

const SOLRS_V2 = /^\/(v2|____v2|api\/(c|collections|cores|node|aliases|backups|cluster(?!\/autos)))(\/|$)/;

/** `/api/c/{collection}` for the router's `/api/c/:collection`. */
export function pathTemplate(url: string): string {
  return url.replace(/:(\w+)/g, '{$1}');
}

/** Tells a wrong method from a wrong path. It learns the routes as they are added, so it must come before them. */
export function answerUnknownRoutes(app: FastifyInstance): void {
  const methodsByPath = new Map<string, string[]>();
  app.addHook('onRoute', ({ url, method }) => {
    const path = pathTemplate(tidy(url));
    methodsByPath.set(path, [...new Set([...(methodsByPath.get(path) ?? []), method].flat())]);
  });
  app.setNotFoundHandler((request, reply) => {
    const path = tidy(request.url);
    const allowed = methodsByPath.get(path)?.join(', ');
    if (allowed && !SOLRS_V2.test(path))
      return sendFailure(reply.header('allow', allowed), 405, `${path} takes ${allowed}, not ${request.method}.`);
    const paths = [...methodsByPath.keys()];
    if (path.startsWith('/solr/') || SOLRS_V2.test(path)) {
      const own =
        "Of Solr's API it serves autoscaling, /solr/admin/collections, and the v2 calls that place or remove replicas.";
      return sendFailure(reply, 404, `This is the autoscaler, so send ${path} to a Solr node. ${own}`);
    }
    return sendFailure(
      reply,
      404,
      `There is nothing at ${path}.${didYouMean(path, paths)} The paths are ${paths.join(', ')}.`,
    );
  });
}

/** The path as the router matches it: no query, and no doubled or trailing slash. */
function tidy(url: string): string {
  const [path = ''] = url.split('?');
  return `/${path.split('/').filter(Boolean).join('/')}`;
}
