import { z } from 'zod';
import { messageOf } from '../lib/errors.ts';
import { numeric } from '../lib/lenient-values.ts';
import { forUrl } from './escapes.ts';
import { fill, parseTemplate, placeholdersOf, type Template } from './template.ts';

export const HEADER_PREFIX = 'header.';
const HEADER_NAME = /^[\w!#$%&'*+.^`|~-]+$/;
const HEADER_TEXT = /^[\t -~]*$/;
const SET_BY_THE_CLIENT = /^(connection|content-length|expect|keep-alive|transfer-encoding|upgrade)$/i;
const LONGEST_TIMEOUT_MS = 600_000;

export interface HttpParameters {
  readonly url: Template;
  readonly payload?: Template | undefined;
  readonly contentType?: string | undefined;
  readonly headers: readonly (readonly [name: string, value: Template])[];
  readonly timeoutMs: number;
  readonly followRedirects: boolean;
  /** Keys of the operator's own, for use in templates. */
  readonly ownKeys: readonly string[];
}

const fields = z.looseObject({
  url: z.string(),
  payload: z.string().optional(),
  contentType: z.string().regex(HEADER_TEXT, 'expected printable ASCII').optional(),
  timeout: numeric(z.number().int().positive().max(LONGEST_TIMEOUT_MS)).default(60_000),
  followRedirects: z.union([z.boolean(), z.string().transform((text) => /^(true|on)$/i.test(text))]).default(false),
});

export const OPTION_KEYS = Object.keys(fields.shape);

export const httpParameters: z.ZodType<HttpParameters> = fields.transform(
  ({ url, payload, contentType, timeout, followRedirects, ...rest }, context) => {
    const read = (key: string, parse: () => Template): Template => {
      try {
        return parse();
      } catch (error) {
        context.addIssue({ code: 'custom', path: [key], message: messageOf(error) });
        return [];
      }
    };
    const keys = Object.keys(rest);
    return {
      url: read('url', () => parseUrl(url)),
      payload: payload === undefined ? undefined : read('payload', () => parseTemplate(payload)),
      contentType,
      headers: keys
        .filter((key) => key.startsWith(HEADER_PREFIX))
        .map((key) => {
          const name = key.slice(HEADER_PREFIX.length);
          return [name, read(key, () => parseHeader(name, rest[key]))] as const;
        }),
      timeoutMs: timeout,
      followRedirects,
      ownKeys: keys.filter((key) => !key.startsWith(HEADER_PREFIX)),
    };
  },
);

/** Throws where values would lead to another path than the one written. */
export function fillUrl(template: Template, valueOf: (name: string) => unknown): string {
  const url = fill(template, valueOf, forUrl);
  if (/\/(\.|%2e){1,2}(\/|$)/i.test(url.replace(/[?#].*/s, '')))
    throw new Error("'.' and '..' cannot be steps of the path");
  return url;
}

function parseUrl(text: string): Template {
  const template = parseTemplate(text.trim());
  const firstPlaceholder = template.findIndex((part) => typeof part !== 'string');
  const fixed = fill(firstPlaceholder < 0 ? template : template.slice(0, firstPlaceholder), () => '', forUrl);
  if (firstPlaceholder >= 0 && !/^[^/]*\/\/[^/?#\\\s]+[/?#]/.test(fixed))
    throw new Error('variables may stand only in the path and the query, so that no value can choose the host');
  if (!/^https?:\/\//i.test(fixed) || !URL.canParse(fixed)) throw new Error('expected an http or https URL');
  fillUrl(template, () => 'x');
  return template;
}

function parseHeader(name: string, value: unknown): Template {
  if (!HEADER_NAME.test(name)) throw new Error('that is not the name of a header');
  if (SET_BY_THE_CLIENT.test(name)) throw new Error('this header is set by the daemon');
  const text = typeof value === 'number' || typeof value === 'boolean' ? String(value) : value;
  if (typeof text !== 'string' || !HEADER_TEXT.test(text)) throw new Error('expected one line of printable ASCII');
  const template = parseTemplate(text);
  if (/^host$/i.test(name) && placeholdersOf(template).length > 0) throw new Error('no variable may choose the host');
  return template;
}
