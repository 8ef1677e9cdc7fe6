import { z } from 'zod';
import { jsonObject, parseJson, type JsonObject } from '../../lib/json.ts';
import { cutShort } from '../../lib/words.ts';

/** What a node answered, whatever the HTTP status. */
export interface Reply {
  readonly node: string;
  readonly status: number;
  readonly text: string;
}

/** A reply with what it takes to hand it on unchanged. */
export interface WholeReply extends Reply {
  readonly bytes: Buffer;
  readonly contentType: string | undefined;
}

/** A 401 or 403. `SolrHttp` has reported it, so it needs no log line of its own. */
export class Denied extends Error {}

const LONGEST_MESSAGE = 500;
const solrError = z.union([z.string(), z.object({ msg: z.string() }).transform(({ msg }) => msg)]);

/** Solr's words on one line, cut to a length that suits a log. */
export function shortened(text: string): string {
  return cutShort(text.replace(/\s+/g, ' ').trim(), LONGEST_MESSAGE);
}

/** The message of an error that Solr itself reported, as opposed to Jetty or a proxy. It can come with HTTP 200. */
export function solrErrorOf(reply: Reply): string | undefined {
  const message = solrError.safeParse(jsonOf(reply)?.error).data;
  return message === undefined ? undefined : shortened(message);
}

/** Jetty repeats the reason in the page's title; any other page is reduced to its text. */
function wordsOfPage(page: string): string {
  const start = page.slice(0, 4096);
  return shortened(/<title>([^<]+)/i.exec(start)?.[1] ?? start.replace(/<[^<>]*>/g, ' '));
}

export function describeReply(reply: Reply): string {
  const words = solrErrorOf(reply) ?? wordsOfPage(reply.text);
  return `${reply.node} answered HTTP ${reply.status}${words === '' ? '' : `: ${words}`}`;
}

export function throwIfDenied(reply: Reply): void {
  if (reply.status === 401 || reply.status === 403) throw new Denied(describeReply(reply));
}

/** The body of a successful reply. Throws, in the node's own words, on an error or on a body of another shape. */
export function bodyOf<Schema extends z.ZodType>(reply: Reply, schema: Schema): z.output<Schema> {
  throwIfDenied(reply);
  const body = reply.status === 200 ? schema.safeParse(jsonOf(reply)) : undefined;
  if (!body?.success) throw new Error(describeReply(reply));
  return body.data;
}

/** Any JSON reply of Solr's that reports no error. */
export const acknowledgement = z.object({
  responseHeader: z.object({ status: z.literal(0) }),
  error: z.never().optional(),
});

function jsonOf({ text }: Reply): JsonObject | undefined {
  return jsonObject.safeParse(parseJson(text)).data;
}
