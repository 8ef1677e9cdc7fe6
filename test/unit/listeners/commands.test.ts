import { expect, test } from 'vitest';
import { z } from 'zod';
import type { Extensions } from '../../../src/autoscaling/extensions.ts';
import { review, toCommands } from '../../../src/autoscaling/import.ts';
import { startConfigStore } from '../../support/config-store.ts';
import { OutageStore } from '../../support/outage-store.ts';

const TRIGGER = `{set-trigger: {name: t, event: nodeAdded}}`;
const setListener = (fields: object = {}) =>
  JSON.stringify({
    'set-listener': { name: 'l', trigger: 't', class: 'solr.LoggingListener', stage: 'FAILED', ...fields },
  });

async function withTrigger(extensions?: Extensions) {
  const setup = startConfigStore(undefined, undefined, extensions);
  await setup.write(TRIGGER);
  const names = () => setup.config().listeners.flatMap(({ name }) => (name.startsWith('.') ? [] : name));
  const error = async (body: string) =>
    (await setup.write(body)).failures.flatMap(({ messages }) => messages).join(' ');
  return { ...setup, names, error };
}

test('every trigger has its automatic listener, also one stored without', async () => {
  const store = new OutageStore();
  const { configStore, write } = startConfigStore(store);
  await write(TRIGGER);
  expect((await store.read(['config']))?.text).not.toContain('t.system');
  const automatic = (trigger: string) => ({ trigger, class: 'org.apache.solr.cloud.autoscaling.SystemLogListener' });
  expect((await configStore.read()).listeners).toMatchObject({
    '.auto_add_replicas.system': automatic('.auto_add_replicas'),
    '.scheduled_maintenance.system': automatic('.scheduled_maintenance'),
    't.system': automatic('t'),
  });
});

test('a removed automatic listener returns only when the trigger is set with no listener', async () => {
  const { write, names } = await withTrigger();
  await write(setListener());
  await write(`{remove-listener: {name: t.system}}`);
  await write(TRIGGER);
  expect(names()).toEqual(['l']);
  await write(`{remove-listener: {name: l}}`);
  expect(names()).toEqual([]);
  await write(TRIGGER);
  expect(names()).toEqual(['t.system']);
});

test('a listener is stored with its lists spelled out, under any name', async () => {
  const { write, configStore } = await withTrigger();
  await write(setListener({ name: '__proto__', trigger: '.autoAddReplicas', stage: 'failed' }));
  expect(Object.entries((await configStore.read()).listeners ?? {})).toContainEqual([
    '__proto__',
    {
      trigger: '.auto_add_replicas',
      class: 'solr.LoggingListener',
      stage: ['FAILED'],
      beforeAction: [],
      afterAction: [],
    },
  ]);
});

test.each([
  [{ name: '' }, "'name' is a required field"],
  [{ trigger: 'x' }, 'A trigger with the name x does not exist'],
  [
    { class: 'com.example.Ear' },
    /Listener not found: com.example.Ear\. error message:.*'extensions'.*docs\/extensions.md/,
  ],
  [{ stage: ['DONE'] }, 'Invalid stage name: DONE'],
  [{ stage: 3 }, "'stage' must be a string or an array of strings"],
  [{ stage: [] }, "Either 'stage' or 'beforeAction' or 'afterAction' must be specified"],
  [{ afterAction: ['x', 'compute_plan'] }, "The trigger 't' does not have actions named: [x]"],
  [{ x: 1 }, "invalid listener configuration: TriggerValidationException{name=l, details='{x=unknown property}'}"],
])('a listener with %j is refused', async (fields, words) => {
  const { error, names } = await withTrigger();
  expect(await error(setListener(fields))).toMatch(words);
  expect(names()).toEqual(['t.system']);
});

test.each([
  [{ class: 'solr.SystemLogListener', collection: 'audit' }, "'collection' has no effect"],
  [{ class: 'solr.HttpTriggerListener', url: 'http://127.0.0.1/', paylod: 'x' }, "Did you mean 'payload'"],
  [{ class: 'solr.HttpTriggerListener', url: 'http://127.0.0.1/${user.home}' }, 'there is no variable'],
])('a listener with %j is taken with a warning', async (fields, words) => {
  const { write } = await withTrigger();
  expect(await write(setListener(fields))).toMatchObject({ failures: [], warnings: [expect.stringContaining(words)] });
});

test('taking away an action that a listener waits for is warned of', async () => {
  const { write } = await withTrigger();
  await write(setListener({ afterAction: 'execute_plan' }));
  const { warnings } = await write(`{set-trigger: {name: t, event: nodeAdded, actions: []}}`);
  expect(warnings).toContain("Listener 'l' waits for action 'execute_plan', which trigger 't' no longer has.");
});

test('a trigger takes its automatic listener along, and others only when told to', async () => {
  const { write, error, names } = await withTrigger();
  expect(await error(`{remove-trigger: {name: t}}`)).toBe('');
  expect(await error(`{remove-listener: {name: t.system}}`)).toMatch('No listener exists with name: t.system');
  await write(TRIGGER);
  await write(setListener());
  expect(await error(`{remove-trigger: {name: t}}`)).toMatch(
    'Cannot remove trigger: t because it has active listeners: [t.system, l]',
  );
  await write(`{remove-trigger: {name: t, removeListeners: true}}`);
  await write(TRIGGER);
  expect(names()).toEqual(['t.system']);
});

test('the maintenance trigger can be edited and suspended, and comes back when removed', async () => {
  const { write, trigger } = await withTrigger();
  const name = '.scheduled_maintenance';
  await write(`{set-trigger: {name: '${name}', event: scheduled, startTime: NOW, every: '+1HOUR', actions: []}}`);
  await write(`{suspend-trigger: {name: '${name}'}}`);
  expect(trigger(name)).toMatchObject({ enabled: false, actions: [] });
  await write(`{remove-trigger: {name: '${name}'}}`);
  expect(trigger(name)).toMatchObject({ enabled: true, actions: { length: 3 } });
});

test('an extension goes by its full name, and without it what uses it is listed as a problem', async () => {
  const parameters = z.unknown();
  const { error, store, configStore } = await withTrigger({
    actions: [{ className: 'com.example.Act', parameters, run: async () => {} }],
    listeners: [{ className: 'com.example.Ear', parameters, notify() {} }],
  });
  const acting = (name: string) => `{set-trigger: {name: u, event: nodeAdded, actions: [{name: a, class: '${name}'}]}}`;
  expect(await error(acting('com.example.Act'))).toBe('');
  expect(await error(acting('./act.js'))).toMatch(/Action not found: .\/act.js .*'extensions'/);
  expect(await error(setListener({ class: 'com.example.Ear', own: 1 }))).toBe('');
  const sections = await configStore.read();
  const installed = { actions: ['com.example.Act'], listeners: ['com.example.Ear'] };
  expect(sections.extensions).toEqual(installed);
  expect(review(toCommands(sections), installed).unsupported).toEqual([]);
  expect((await startConfigStore(store).configStore.read()).problems).toEqual([
    expect.stringContaining("Trigger 'u' has no effect"),
    expect.stringContaining("Listener 'l' has no effect"),
  ]);
});
