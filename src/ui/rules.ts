import { configResponse } from '../responses/solr-style.ts';
import { call, CONFIG, read } from './api.ts';

export interface Rules {
  readonly 'cluster-policy': readonly unknown[];
  readonly 'cluster-preferences': readonly unknown[];
  readonly policies: Readonly<Record<string, unknown>>;
}

export function rulesIn(config: Partial<Rules>): Rules {
  const { 'cluster-policy': policy = [], 'cluster-preferences': preferences = [], policies = {} } = config;
  return { 'cluster-policy': policy, 'cluster-preferences': preferences, policies };
}

export async function readRules(): Promise<Rules> {
  return rulesIn(await read(configResponse, 'GET', CONFIG));
}

/** JSON with one rule to a line. */
export function rulesText({ policies, ...lists }: Rules): string {
  const block = (lines: string[], indent: string, [open, close]: string) =>
    lines.length === 0
      ? `${open}${close}`
      : `${open}\n${lines.map((line) => `${indent}  ${line}`).join(',\n')}\n${indent}${close}`;
  const members = (object: object, indent: string) =>
    Object.entries(object).map(
      ([name, rules]) =>
        `${JSON.stringify(name)}: ${block(
          [rules].flat().map((rule) => JSON.stringify(rule)),
          indent,
          '[]',
        )}`,
    );
  return block([...members(lists, '  '), `"policies": ${block(members(policies, '    '), '  ', '{}')}`], '', '{}');
}

/** Stores `wanted` as one batch, unless someone has changed the rules since `base` was read. */
export async function applyRules(base: Rules, wanted: Rules): Promise<void> {
  if (rulesText(await readRules()) !== rulesText(base))
    throw new Error(
      'Someone has changed the rules since this page read them. Nothing was applied. Reload to see theirs.',
    );
  const commands: (readonly [string, unknown])[] = [
    ['set-cluster-policy', wanted['cluster-policy']],
    ['set-cluster-preferences', wanted['cluster-preferences']],
    ...Object.entries(wanted.policies).map(([name, rules]) => ['set-policy', { [name]: rules }] as const),
    ...Object.keys(base.policies)
      .filter((name) => !Object.hasOwn(wanted.policies, name))
      .map((name) => ['remove-policy', name] as const),
  ];
  await call('POST', CONFIG, `{${commands.map(([name, payload]) => `"${name}": ${JSON.stringify(payload)}`).join()}}`);
}
