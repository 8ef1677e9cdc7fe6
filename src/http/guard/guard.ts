import type { FastifyContextConfig, FastifyInstance, FastifyReply, FastifyRequest } from 'fastify';
import type { Log } from '../../ports/runtime.ts';
import { RequestFailure } from '../../requests/job.ts';
import { identityResponse } from '../../responses/status.ts';
import { accessOf, callerOf, setCaller, type Caller } from '../caller.ts';
import { jsonRoute, NO_QUERY } from '../json-route.ts';
import { logChange, refusalLog } from './audit.ts';
import { isKnownHost, isPageScript, mayBeForged } from './browsers.ts';
import { identifier } from './credentials.ts';
import type { GuardOptions } from './options.ts';

/** A route that serves a page sets a policy of its own. */
const HEADERS = {
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
  'content-security-policy': "default-src 'none'; frame-ancestors 'none'",
  'cross-origin-resource-policy': 'same-origin',
  'cache-control': 'no-store',
};
const CHALLENGES = {
  bearer: 'Bearer realm="solr-autoscaler"',
  basic: 'Basic realm="solr-autoscaler", charset="UTF-8"',
};
const NOBODY: Caller = { access: 'none' };

/** What a route asks of its callers. */
export function declaredAccess(method: string, { access }: FastifyContextConfig = {}) {
  return access ?? (method === 'GET' || method === 'HEAD' ? 'read' : 'write');
}

/** Decides for every route who may call it, and logs who changes what. It must come before the routes. */
export function addGuard(app: FastifyInstance, { credentials = [], allowedHosts = [] }: GuardOptions, log: Log): void {
  const schemes = [...new Set(credentials.map(({ scheme }) => scheme))];
  const loginRequired = credentials.length > 0;
  const identify = identifier(credentials);
  const logRefusal = refusalLog(log);
  const changes = new WeakSet<FastifyRequest>();

  function recognise(request: FastifyRequest): Caller {
    const { host, authorization } = request.headers;
    if (!loginRequired) return isKnownHost(host, allowedHosts) ? { access: 'write' } : NOBODY;
    if (authorization === undefined) return NOBODY;
    const caller = identify(authorization);
    // Here, because the open routes also tell a right guess from a wrong one.
    if (!caller) logRefusal(request, 'wrong credentials');
    return caller ?? NOBODY;
  }

  function refuseStranger(request: FastifyRequest, reply: FastifyReply): never {
    const { headers } = request;
    if (!loginRequired) {
      logRefusal(request, 'a host name that is not in allowedHosts');
      throw new RequestFailure(
        403,
        `Without credentials, the API does not answer to the name ${JSON.stringify(headers.host)}. ` +
          'Add it to the setting allowedHosts, or use an IP address.',
      );
    }
    const offered = isPageScript(headers) ? [CHALLENGES.bearer] : schemes.map((scheme) => CHALLENGES[scheme]);
    void reply.header('www-authenticate', offered);
    const wanted = schemes.map((scheme) => (scheme === 'bearer' ? 'a bearer token' : 'a Basic user and password'));
    const cause = headers.authorization === undefined ? 'Credentials are needed.' : 'The credentials are wrong.';
    throw new RequestFailure(401, `${cause} Send ${wanted.join(', or ')}.`);
  }

  function admitChange(request: FastifyRequest): void {
    if (mayBeForged(request.headers)) {
      logRefusal(request, 'it may come from a link or from a page of another origin');
      throw new RequestFailure(
        403,
        'A link, the address bar or a page of another origin cannot change anything. Use a client such as curl. ' +
          'A script that looks like a browser must send X-Requested-With: XMLHttpRequest.',
      );
    }
    if (accessOf(request) !== 'write') {
      logRefusal(request, 'it may only read');
      throw new RequestFailure(403, 'These credentials may only read. A change needs the write credentials.');
    }
    changes.add(request);
  }

  const needOf = (request: FastifyRequest) =>
    request.is404 ? 'read' : declaredAccess(request.method, request.routeOptions.config);

  // Before the body is read, so that a stranger cannot make us hold one.
  app.addHook('onRequest', (request, reply, done) => {
    void reply.headers(HEADERS);
    setCaller(request, recognise(request));
    const need = needOf(request);
    if (need !== 'open' && accessOf(request) === 'none') refuseStranger(request, reply);
    if (need === 'write') admitChange(request);
    done();
  });
  app.addHook('preValidation', (request, _reply, done) => {
    const need = needOf(request);
    if (typeof need === 'function' && need(request) === 'write') admitChange(request);
    done();
  });
  // Not onResponse, which is skipped when the client has hung up.
  app.addHook('onSend', (request, reply, payload, done) => {
    if (changes.delete(request)) logChange(log, request, reply.statusCode);
    done(null, payload);
  });

  const summary = 'Whether a log-in is needed, and what the caller may do';
  const about = { summary, query: NO_QUERY, response: identityResponse, access: 'open' } as const;
  jsonRoute(app, 'GET /api/whoami', about, (_query, request) => ({
    loginRequired,
    schemes,
    access: accessOf(request),
    caller: callerOf(request),
  }));
}
