export type Fields = Readonly<Record<string, string | readonly string[]>>;

/** What a form and a query string both take as it is. */
const PLAIN = /^[\w.:/-]*$/;

/** `Buffer` mends a lone surrogate, at which `encodeURIComponent` would throw. */
export function formEscaped(text: string): string {
  return PLAIN.test(text) ? text : encodeURIComponent(Buffer.from(text).toString());
}

export function formOf(fields: Fields): string {
  return Object.entries(fields)
    .flatMap(([name, values]) => [values].flat().map((value) => `${formEscaped(name)}=${formEscaped(value)}`))
    .join('&');
}

export interface SolrRequest {
  /** The segments below the node's base URL, unescaped. */
  readonly path: readonly string[];
  readonly params: Fields;
  /** Further parameters, escaped, each with its leading `&`. */
  readonly moreParams?: string;
  /** Sent as it is. The parameters then go in the URL. */
  readonly body?: { readonly bytes: Uint8Array; readonly contentType: string };
}
