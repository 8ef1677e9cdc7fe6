import { resolve } from 'node:path';
import { z } from 'zod';
import { flag, numeric } from '../lib/lenient-values.ts';

const ACCOUNT = '/var/run/secrets/kubernetes.io/serviceaccount';
const PROGRAM = 'expected a program, or a list of it and its arguments';

const nodes = numeric(z.number().int().min(1).max(10_000));
const seconds = numeric(z.number().min(1).max(86_400));
const name = z.string().regex(/^[a-z\d]([a-z\d.-]*[a-z\d])?$/, 'expected a Kubernetes name');

export const providerLimits = z.strictObject({
  minNodes: nodes,
  maxNodes: nodes,
  step: nodes.optional(),
  requireApproval: flag.default(false),
  joinTimeoutSeconds: seconds.default(900),
  callTimeoutSeconds: seconds.default(120),
});

/** Files are found beside the settings file, which is in `folder`. */
function schemaFor(folder: string) {
  const file = z
    .string()
    .min(1)
    .transform((path) => resolve(folder, path));
  const command = z
    .union([z.string().regex(/^\S+$/, PROGRAM), z.array(z.string()).min(1)], PROGRAM)
    .transform((given) => [given].flat())
    .transform(([program = '', ...args]) => [program.includes('/') ? resolve(folder, program) : program, ...args]);
  return z
    .discriminatedUnion(
      'type',
      [
        providerLimits.extend({ type: z.literal('command'), count: command, start: command, stop: command }),
        providerLimits.extend({
          type: z.literal('kubernetes'),
          kind: z.enum(['SolrCloud', 'StatefulSet']),
          name,
          namespace: name,
          url: z.url({ protocol: /^https$/, error: 'expected an https URL' }).default('https://kubernetes.default.svc'),
          tokenFile: file.default(`${ACCOUNT}/token`),
          caFile: file.default(`${ACCOUNT}/ca.crt`),
        }),
      ],
      'expected the type command or kubernetes',
    )
    .refine(({ minNodes, maxNodes }) => minNodes <= maxNodes, 'minNodes is above maxNodes');
}

export type NodeProviderSettings = z.infer<ReturnType<typeof schemaFor>>;

/** The `nodeProvider` of the settings file. Mistakes go to `errors`, without their values. */
export function readNodeProvider(
  given: unknown,
  settingsFile: string,
  errors: string[],
): NodeProviderSettings | undefined {
  if (given === undefined) return undefined;
  const { data, error } = schemaFor(resolve(settingsFile, '..')).safeParse(given);
  for (const { path, message } of error?.issues ?? [])
    errors.push(`${settingsFile}: ${['nodeProvider', ...path].join('.')}: ${message.replace(/^Invalid input: /, '')}.`);
  return data;
}
