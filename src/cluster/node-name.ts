import { didYouMean } from '../lib/did-you-mean.ts';
import { listed } from '../lib/words.ts';

export interface NodeAddress {
  /** An IPv6 address is in brackets, as in a URL. */
  readonly host: string;
  readonly port: number;
  /** Decoded and without outer slashes, such as `solr` or `my/solr`. May be empty. */
  readonly context: string;
}

const HOST_AND_PORT = /^(\[[\w:.%]+\]|[^\s/\\?#@[\]]+):(\d{1,5})$/;

/** Reads `<host>:<port>_<context>`. Undefined when the name has another form. */
export function parseNodeName(name: string): NodeAddress | undefined {
  // Both the host and the context may hold underscores; only the port cannot.
  const split = name.indexOf('_', name.indexOf(':'));
  if (split < 0) return undefined;
  const [, host, digits] = HOST_AND_PORT.exec(name.slice(0, split)) ?? [];
  const port = Number(digits);
  const context = formDecoded(name.slice(split + 1));
  if (host === undefined || context === undefined || port < 1 || port > 65_535) return undefined;
  return { host: host.includes(':') && !host.startsWith('[') ? `[${host}]` : host, port, context };
}

function formDecoded(text: string): string | undefined {
  try {
    return decodeURIComponent(text.replaceAll('+', ' '));
  } catch {
    return undefined;
  }
}

/**
 * The nodes among `known` that `given` names in full, as `host:port`, by host, or by the host's first label.
 * `kind` ends the sentence "X is not ...".
 */
export function matchNodes(
  given: readonly string[],
  known: Iterable<string>,
  kind: string,
): { nodes: string[] } | { problem: string } {
  const names = [...new Set(known)].sort();
  const nodes = new Set<string>();
  for (const text of given) {
    const [match, ...others] = names.includes(text) ? [text] : names.filter((name) => shortForms(name).includes(text));
    if (match === undefined)
      return {
        problem: `'${text}' is not ${kind}.${didYouMean(
          text,
          names.flatMap((name) => [name, ...shortForms(name)]),
        )}`,
      };
    if (others.length > 0) return { problem: `'${text}' could be ${listed([match, ...others])}. Give the full name.` };
    nodes.add(match);
  }
  return { nodes: [...nodes] };
}

function shortForms(name: string): string[] {
  const address = parseNodeName(name);
  if (!address) return [];
  const { host, port } = address;
  const firstLabel = /^([a-z][^.]*)\./i.exec(host)?.[1];
  return [`${host}:${port}`, host, ...(firstLabel === undefined ? [] : [firstLabel])];
}

/** The nodes that run in a Kubernetes pod. Their host begins with its name, or under an Ingress with `<namespace>-<pod>`. */
export function nodesOfPod(
  { name, namespace }: { name: string; namespace: string },
  known: readonly string[],
): string[] {
  return known.filter((node) =>
    [name, `${namespace}-${name}`].includes(parseNodeName(node)?.host.split('.')[0] ?? '/'),
  );
}
