import { readFile } from 'node:fs/promises';
import { Agent, request } from 'undici';
import { z } from 'zod';
import { parseNodeName } from '../cluster/node-name.ts';
import { parseJson } from '../lib/json.ts';
import type { NodeProvider, Resize } from '../ports/node-provider.ts';

const GROUPS = { SolrCloud: 'solr.apache.org/v1beta1', StatefulSet: 'apps/v1' };
/** A change of the object's status also changes its version. */
const MOST_CONFLICTS = 5;

export interface KubernetesTarget {
  readonly kind: keyof typeof GROUPS;
  readonly name: string;
  readonly namespace: string;
  readonly url: string;
  /** Both are read at each call, since Kubernetes renews them. */
  readonly tokenFile: string;
  readonly caFile: string;
}

const scale = z.looseObject({
  metadata: z.looseObject({ resourceVersion: z.string() }),
  // A size of 0 is left out.
  spec: z.looseObject({ replicas: z.number().default(0) }),
});
const refusal = z.object({ message: z.string() });

class Conflict extends Error {}

/** Sets the size of a SolrCloud or a StatefulSet through its scale subresource. */
export function kubernetesProvider(target: KubernetesTarget): NodeProvider {
  const { kind, name, namespace } = target;
  const url = `${target.url.replace(/\/$/, '')}/apis/${GROUPS[kind]}/namespaces/${namespace}/${kind.toLowerCase()}s/${name}/scale`;
  const pods = kind === 'SolrCloud' ? `${name}-solrcloud-` : `${name}-`;

  /** A host begins with its pod's name, or under an Ingress with `<namespace>-<pod>`. */
  function ordinalOf(node: string): number | undefined {
    const [, stem, digits] = /^([^.]*-)(\d+)(\.|$)/.exec(parseNodeName(node)?.host ?? '') ?? [];
    return stem === pods || stem === `${namespace}-${pods}` ? Number(digits) : undefined;
  }

  async function ask(signal: AbortSignal, changed?: object): Promise<z.infer<typeof scale>> {
    const [token, ca] = await Promise.all([readFile(target.tokenFile, 'utf8'), readFile(target.caFile, 'utf8')]);
    const dispatcher = new Agent({ connect: { ca } });
    try {
      const headers = { authorization: `Bearer ${token.trim()}`, 'content-type': 'application/json' };
      const [method, body] = changed ? ['PUT', JSON.stringify(changed)] : ['GET'];
      const reply = await request(url, { method, headers, body, signal, dispatcher });
      const answer = parseJson(await reply.body.text());
      const read = scale.safeParse(answer).data;
      if (reply.statusCode === 200 && read) return read;
      const message = `Kubernetes answered ${reply.statusCode}: ${refusal.safeParse(answer).data?.message ?? 'that is not a Scale'}`;
      throw reply.statusCode === 409 ? new Conflict(message) : new Error(message);
    } finally {
      await dispatcher.destroy();
    }
  }

  /** The write names the version that was read, so it cannot undo a later change, however late it arrives. */
  async function resize({ from, to }: Resize, signal: AbortSignal): Promise<void> {
    for (let conflicts = 0; ; conflicts++) {
      const read = await ask(signal);
      if (read.spec.replicas !== from)
        throw new Error(`The size of ${kind} ${name} is ${read.spec.replicas} by now, not ${from}`);
      try {
        return void (await ask(signal, { ...read, spec: { replicas: to } }));
      } catch (error) {
        if (!(error instanceof Conflict) || conflicts === MOST_CONFLICTS) throw error;
      }
    }
  }

  return {
    count: async (signal) => (await ask(signal)).spec.replicas,
    start: resize,
    async stop(order, signal) {
      if (ordinalOf(order.node) !== order.to)
        throw new Error(
          `${kind} ${name} can only lose its last pod, ${pods}${order.to}, and that is not ${order.node}`,
        );
      await resize(order, signal);
    },
    stopOrder: (nodes) =>
      nodes.filter((node) => ordinalOf(node) !== undefined).sort((a, b) => (ordinalOf(b) ?? 0) - (ordinalOf(a) ?? 0)),
  };
}
