import type { FastifyRequest } from 'fastify';
import { first } from '../../requests/input/params.ts';
import type { Params } from '../../requests/job.ts';
import { bodyText } from '../body.ts';

/** Every other action, known or not, counts as a write. */
export const READ_ONLY_ACTIONS: ReadonlySet<string> = new Set([
  'CLUSTERSTATUS',
  'COLSTATUS',
  'LIST',
  'LISTALIASES',
  'LISTBACKUP',
  'LISTSNAPSHOTS',
  'OVERSEERSTATUS',
  'REQUESTSTATUS',
]);

/** The query's parameters and then the form's, which is the order in which Solr reads them. */
export function paramsOf(request: FastifyRequest): Params {
  return [...queryOf(request), ...new URLSearchParams(bodyText(request).trim())];
}

/** In upper case. Solr matches in lower case, which differs for a few letters beyond ASCII. */
export function actionOf(params: Params): string {
  return (first(params, 'action') ?? '').toLowerCase().toUpperCase();
}

/** An action in the query wins over one in the body. Before the body is read, a request without one is a write. */
export function accessNeeded(request: FastifyRequest): 'read' | 'write' {
  const query = queryOf(request);
  const params = first(query, 'action') === undefined && request.body !== undefined ? paramsOf(request) : query;
  return READ_ONLY_ACTIONS.has(actionOf(params)) ? 'read' : 'write';
}

/** As Solr reads a switch. */
export function isOn(params: Params, name: string): boolean {
  return /^(true|on|yes)/i.test(first(params, name) ?? '');
}

export function queryOf({ url }: FastifyRequest): Params {
  return url.includes('?') ? [...new URLSearchParams(url.slice(url.indexOf('?')))] : [];
}
