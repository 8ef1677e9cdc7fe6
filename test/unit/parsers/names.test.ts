import { describe, expect, it, onTestFinished, test } from 'vitest';
import { nodeAttribute } from '../../../src/cluster/attributes.ts';
import { readSnapshot } from '../../../src/cluster/snapshot/reader.ts';
import { loadSettings } from '../../../src/settings/load.ts';
import { startApi } from '../../support/api.ts';
import { buildCluster } from '../../support/clusters.ts';
import { startConfigStore } from '../../support/config-store.ts';
import { EngineRig } from '../../support/engine-rig.ts';
import { scratchFile } from '../../support/terminal.ts';

const url = '/api/cluster/autoscaling';
const settingsFrom = (text: string) => loadSettings({ flags: {}, env: {}, file: scratchFile(`zkHost: zk\n${text}`) });

describe.each(['__proto__', 'constructor', '..', '../größe/節'])('the name %s', (name) => {
  it('goes through the API and the store as a trigger, listener, policy, property, collection and attribute', async () => {
    const attribute = `sysprop.${name}`;
    const { app, store } = startApi(
      buildCluster({
        nodes: [{ name: 'a', attributes: { [attribute]: name } }],
        collections: { [name]: { shards: { [name]: ['a*'] }, properties: { policy: name } } },
      }),
    );
    const post = async (payload: object) =>
      (await app.inject({ method: 'POST', url, payload: JSON.stringify(payload) })).json();
    const rules = [{ replica: 0, collection: name, [attribute]: name }];
    const stored = await post({
      'set-trigger': { name, event: 'nodeLost' },
      'set-listener': { name, trigger: name, stage: 'FAILED', class: 'solr.SystemLogListener' },
      'set-policy': { [name]: rules },
      'set-properties': { [name]: name },
    });
    expect(stored).toMatchObject({ result: 'success' });

    const shown = (await app.inject(url)).json();
    for (const document of [shown, await startConfigStore(store).configStore.read()]) {
      const entry = (section: string) => new Map(Object.entries(document[section])).get(name);
      const entries = ['triggers', 'listeners', 'policies', 'properties'].map(entry);
      expect(entries).toMatchObject([{ event: 'nodeLost' }, { trigger: name }, rules, name]);
    }
    expect((await app.inject(`${url}/diagnostics`)).json().diagnostics.violations).toMatchObject([
      { collection: name },
    ]);
    expect((await app.inject({ url: '/api/explain', query: { collection: name, shard: name } })).statusCode).toBe(200);
    const { cluster } = readSnapshot((await app.inject('/api/snapshot')).json());
    expect([[...cluster.collections.keys()], nodeAttribute(cluster, 'a', attribute)]).toEqual([[name], name]);

    const refusal = await post({ 'set-cluster-policy': [{ replica: 0, [name]: 1 }], [name]: {} });
    expect(JSON.stringify(refusal)).toContain(`'${name}' is not a key or an attribute`);
    expect(JSON.stringify(refusal)).toContain(`Unknown command: ${name}`);
    await post({ 'remove-listener': { name }, 'remove-trigger': { name }, 'set-properties': { [name]: null } });
    const { triggers, listeners, properties } = (await app.inject(url)).json();
    expect([triggers, listeners, properties].flatMap(Object.keys)).not.toContain(name);
  });

  it("keeps a trigger's timer and a collection's repair across leaders", async () => {
    const rig = new EngineRig({ nodes: ['a', 'b', 'c'], collections: { [name]: { shards: { s1: ['a', 'b*'] } } } });
    onTestFinished(() => rig.crash());
    await rig.post(JSON.stringify({ 'set-trigger': { name, event: 'nodeLost', waitFor: '10s' } }));
    rig.lose('a');
    for (let leaders = 0; leaders < 5; leaders++) {
      rig.restart();
      await rig.clock.run(7);
    }
    expect([rig.layout(name), rig.calls.length]).toEqual([{ s1: 'b c' }, 2]);
  });

  it('is refused as a setting, and kept as the class of an extension', () => {
    expect(() => settingsFrom(`${name}: {port: 1}`)).toThrow(new RegExp(`'${name.split('/')[0]}.*' is not a setting`));
    expect(Object.keys(settingsFrom(`extensions:\n  ${name}: a.js`).extensions)).toEqual([name]);
  });
});

test('a setting that is an alias of itself is refused', () => {
  expect(() => settingsFrom('port: &a [*a]')).toThrow('has a YAML alias inside the value that it stands for');
});
