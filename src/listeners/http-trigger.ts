import { didYouMean } from '../lib/did-you-mean.ts';
import { forHeader, forPayload, javaText } from './escapes.ts';
import { fillUrl, HEADER_PREFIX, httpParameters, OPTION_KEYS, type HttpParameters } from './http-parameters.ts';
import type { ListenerType } from './listener.ts';
import { fill, placeholdersOf } from './template.ts';
import { configKeyOf, isVariable, longName, variablesOf } from './variables.ts';

const JSON_TYPE = 'application/json';

/** Sends one POST for each notification. */
export const httpTriggerListener: ListenerType<HttpParameters> = {
  className: 'HttpTriggerListener',
  parameters: httpParameters,

  warnings({ url, payload, contentType, headers, ownKeys }) {
    const placeholders = [url, payload ?? [], ...headers.map(([, value]) => value)].flatMap(placeholdersOf);
    const used = new Set(placeholders.map(({ name }) => configKeyOf(name)));
    return [
      ...placeholders
        .filter(({ name, fallback }) => fallback === undefined && !isVariable(name))
        .map(
          ({ name }) => `there is no variable \${${name}}, so nothing will be sent. System properties are not read.`,
        ),
      ...ownKeys
        .filter((key) => !used.has(key))
        .map((key) => `'${key}' is no option, and no template uses it.${didYouMean(key, OPTION_KEYS)}`),
      ...(contentType !== undefined && !payload ? ["'contentType' has no effect without 'payload'."] : []),
    ];
  },

  notify(parameters, notification, listener, { webhooks }) {
    const { url, payload, timeoutMs, followRedirects } = parameters;
    const variables = variablesOf(notification, listener);
    const valueOf = (name: string) => variables.get(name) ?? variables.get(longName(name));
    const headers = parameters.headers
      .map(([name, value]) => [name, fill(value, valueOf, forHeader).trim()] as const)
      .filter(([, value]) => value !== '');
    const contentType = payload ? (parameters.contentType ?? headers.find(isContentType)?.[1] ?? JSON_TYPE) : JSON_TYPE;
    webhooks.send({
      url: fillUrl(url, valueOf),
      headers: [...headers.filter((header) => !isContentType(header)), ['Content-Type', contentType]],
      body: payload ? fill(payload, valueOf, forPayload(contentType)) : defaultPayload(variables, parameters),
      timeoutMs,
      followRedirects,
    });
  },
};

function isContentType([name]: readonly [string, string]): boolean {
  return name.toLowerCase() === 'content-type';
}

/** Every variable as a string, but for those that may hold a secret: the URL, the headers and the keys they use. */
function defaultPayload(variables: ReadonlyMap<string, unknown>, { url, headers }: HttpParameters): string {
  const used = [url, ...headers.map(([, value]) => value)].flatMap(placeholdersOf).map(({ name }) => configKeyOf(name));
  const open = [...variables].filter(([name]) => {
    const key = configKeyOf(name);
    return key === undefined || !(key === 'url' || key.startsWith(HEADER_PREFIX) || used.includes(key));
  });
  return JSON.stringify(Object.fromEntries(open.map(([name, value]) => [name, javaText(value)])));
}
