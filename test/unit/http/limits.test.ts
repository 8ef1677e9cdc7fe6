import { readFileSync } from 'node:fs';
import { expect, it } from 'vitest';
import { MAX_COMMANDS, MAX_VALUES } from '../../../src/autoscaling/commands/batch.ts';
import { MAX_NESTING } from '../../../src/autoscaling/json/relaxed-json.ts';
import { checkCounts, MAX_LISTENER_NAME_LENGTH, MAX_NAME_LENGTH, MOST } from '../../../src/autoscaling/limits.ts';
import { MAX_BODY_BYTES } from '../../../src/http/body.ts';
import { MOST_CHARACTERS } from '../../../src/requests/creation/settings.ts';
import { MOST_REPLICAS } from '../../../src/requests/creation/shape.ts';
import { MOST_RECORD_BYTES } from '../../../src/store/records.ts';
import { CONFIG, startGuarded } from './guarded-api.ts';

const many = <Item>(count: number, make: (name: string) => Item) =>
  Array.from({ length: count }, (_, i) => make(`n${i}`));

it('states every limit in the manual', () => {
  const page = readFileSync(new URL('../../../docs/limits.md', import.meta.url), 'utf8');
  const rows = [...page.matchAll(/^\| (.+?) +\| +([\d,]+) \|/gm)];
  expect(Object.fromEntries(rows.map(([, what, limit = '']) => [what, Number(limit.replaceAll(',', ''))]))).toEqual({
    'Replicas that one CREATE makes': MOST_REPLICAS,
    "Characters in a collection's `policy`, `rule` or `snitch`": MOST_CHARACTERS,
    'Bytes in a body': MAX_BODY_BYTES,
    'Levels of nesting in a body': MAX_NESTING,
    'Commands in a request': MAX_COMMANDS,
    "Values in a request's commands": MAX_VALUES,
    Triggers: MOST.triggers,
    Listeners: MOST.listeners,
    'Named policies': MOST.policies,
    'Rules, in all policies together': MOST.rules,
    Properties: MOST.properties,
    "Characters in a trigger's or a policy's name": MAX_NAME_LENGTH,
    "Characters in a listener's name": MAX_LISTENER_NAME_LENGTH,
    'Bytes in the stored configuration': MOST_RECORD_BYTES,
  });
});

it('refuses what is past a limit, and stores none of it', async () => {
  const { send, configStore } = await startGuarded();
  const before = await configStore.read();
  const rules = many(MOST.rules + 1, () => ({ replica: 0 }));
  const cases: [object, string, string?][] = [
    [{ 'set-trigger': many(MOST.triggers + 1, (name) => ({ name, event: 'nodeLost' })) }, '500 triggers'],
    [{ 'set-policy': Object.fromEntries(many(MOST.policies + 1, (name) => [name, []])) }, '1000 policies'],
    [{ 'set-properties': Object.fromEntries(many(MOST.properties + 1, (name) => [name, 1])) }, '1000 properties'],
    [{ 'set-policy': { ['p'.repeat(MAX_NAME_LENGTH + 1)]: [] } }, '200 characters'],
    [{ 'set-cluster-policy': rules }, '5000 rules'],
    [{ 'cluster-policy': rules }, '5000 rules', '/diagnostics'],
  ];
  for (const [body, words, path = ''] of cases) {
    const { status, text } = await send(CONFIG + path, {}, JSON.stringify(body));
    expect([status, text.includes(words)], words).toEqual([400, true]);
  }
  expect(await configStore.read()).toEqual(before);
});

it('lets a configuration that is over a limit shrink', () => {
  expect(() => checkCounts({ listeners: MOST.listeners })).not.toThrow();
  expect(() => checkCounts({ listeners: MOST.listeners + 1 })).toThrow('listeners');
  expect(() => checkCounts({ listeners: MOST.listeners + 1 }, { listeners: MOST.listeners + 2 })).not.toThrow();
});
