import { didYouMean } from '../lib/did-you-mean.ts';
import { listed } from '../lib/words.ts';
import { parseNodeName } from './node-name.ts';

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
