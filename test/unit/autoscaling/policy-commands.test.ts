import { describe, expect, it } from 'vitest';
import { RecordUnavailable } from '../../../src/store/shared-record.ts';
import { buildCluster } from '../../support/clusters.ts';
import { startConfigStore } from '../../support/config-store.ts';

const rule = { replica: '<2', shard: '#EACH', node: '#ANY' };
const RULE = JSON.stringify(rule);

describe('the policy commands', () => {
  it('store rules as written, show them first in GET, and clear a list that is set empty', async () => {
    const { write, configStore, config, lines } = startConfigStore();
    const result = await write(
      `set-cluster-policy: [${RULE}, ${RULE}] set-cluster-preferences: [{minimize: cores}] set-policy: {a: [], '__proto__': []} set-policy: {a: [${RULE}]}`,
    );
    expect(result).toMatchObject({ failures: [], warnings: [] });
    expect(JSON.stringify(await configStore.read())).toContain(
      `{"policies":{"a":[${RULE}],"__proto__":[]},"cluster-preferences":[{"minimize":"cores"}],"cluster-policy":[${RULE},${RULE}],"triggers"`,
    );
    expect(config().placement.clusterPolicy).toHaveLength(2);
    expect(lines.join()).toContain(`Policy 'a' was set to [${RULE}]`);

    await write(
      `{set-cluster-policy: [], set-cluster-preferences: [], remove-policy: a, remove-policy: {name: '__proto__'}}`,
    );
    expect(Object.keys(await configStore.read())).toEqual(['triggers', 'listeners', 'properties']);
  });

  it.each([
    [`set-cluster-policy: ${RULE}`, 'must be an array'],
    [`set-cluster-policy: [{replica: '#EQUAL', sysprop.zone: '#ANY'}]`, `Did you mean '#EACH'?`],
    [`set-policy: {' ': []}`, 'The policy name cannot be null or empty'],
    ['set-policy: {a: null}', 'Expected an array for policy "a"'],
    ['set-policy: {spread: []} remove-policy: sprad', `No policy exists with name: sprad Did you mean 'spread'?`],
    ['remove-policy: [a, b]', "one policy's name"],
  ])('refuse %s', async (body, message) => {
    expect((await startConfigStore().write(body)).failures[0]?.messages.join(' ')).toContain(message);
  });

  it('keep a policy that a collection uses, or might', async () => {
    const { write, showPicture, config } = startConfigStore();
    await write('set-policy: {a: []}');
    const collections = { books: { shards: {}, stateProperties: { policy: 'a' } } };
    showPicture({ ready: true, cluster: buildCluster({ nodes: [], collections }) });
    expect((await write('remove-policy: a')).failures[0]?.messages).toEqual([
      'policy : a is being used by collection books',
    ]);
    showPicture({ ready: false, reason: 'Waiting for ZooKeeper.' });
    await expect(write('remove-policy: a')).rejects.toThrow(RecordUnavailable);
    expect(config().placement.policies.has('a')).toBe(true);
  });

  it('warn when a named policy switches off a strict cluster rule', async () => {
    const body = `set-policy: {a: [{replica: '<9', node: '#ANY'}]} set-cluster-policy: [${RULE}]`;
    expect((await startConfigStore().write(body)).warnings.join()).toContain(`${RULE} does not bind its collections`);
  });

  it('leave the parsed rules the same object when something else changes', async () => {
    const { write, config } = startConfigStore();
    await write(`set-cluster-policy: [${RULE}]`);
    const { placement } = config();
    await write('set-properties: {owner: ops}');
    expect(config().placement).toBe(placement);
  });

  it('mend a stored rule that does not parse, and until then the configuration is not ready', async () => {
    const { store, write, configStore } = startConfigStore();
    const value = { 'cluster-policy': [rule, { replica: 0, moonPhase: 'full' }] };
    await store.compareAndSet(['config'], JSON.stringify({ format: 1, value }), undefined);
    expect(configStore.current()).toEqual({ ready: false, reason: expect.stringContaining('moonPhase') });
    expect(await configStore.read()).toMatchObject({ ...value, problems: [expect.stringContaining('moonPhase')] });
    expect((await write('set-policy: {a: []}')).warnings.join()).toContain('moonPhase');
    expect(configStore.current().ready).toBe(false);
    await write(`set-cluster-policy: [${RULE}]`);
    expect(configStore.current().ready).toBe(true);
  });
});
