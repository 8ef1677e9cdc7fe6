import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { serveCommand } from '../../../src/cli/serve/command.ts';
import { loadSettings, type SettingSources } from '../../../src/settings/load.ts';
import { SETTINGS, settingsSchema } from '../../../src/settings/schema.ts';

const folder = mkdtempSync(join(tmpdir(), 'settings-'));
afterAll(() => rmSync(folder, { recursive: true }));

function load(content: string | Buffer, sources: Partial<SettingSources> = {}) {
  const file = join(folder, 'settings.yaml');
  writeFileSync(file, content);
  return loadSettings({ flags: {}, env: {}, file, ...sources });
}

test('flags win over the environment, which wins over the file', () => {
  const env = { ZK_HOST: 'env:2181', AUTOSCALER_PORT: '2' };
  const settings = load('zkHost: file:2181\nport: 1\nmaxOperations: 3', { env, flags: { port: '4' } });
  expect(settings).toMatchObject({ zkHost: 'env:2181', port: 4, maxOperations: 3, host: '127.0.0.1' });
});

test("Kubernetes' service variable is no port", () => {
  expect(load('zkHost: zk', { env: { AUTOSCALER_PORT: 'tcp://127.0.0.1:80' } }).port).toBe(8990);
});

test('a file as Windows saves it gives the same settings', () => {
  const text = '\uFEFFzkHost: zk\r\ninstanceName: café\r\n';
  for (const encoding of ['utf8', 'utf16le'] as const) {
    expect(load(Buffer.from(text, encoding))).toEqual(load('zkHost: zk\ninstanceName: café'));
  }
});

test.each(['007', '1e3', 'true', '0x1F'])('the password %s is taken as written', (password) => {
  expect(load(`zkHost: zk\nzkDigestUsername: u\nzkDigestPassword: ${password}`).zkDigestPassword).toBe(password);
});

test.each([
  ['', /Give --zk-host, ZK_HOST, or zkHost/],
  ['zkHost: zk\nmaxOperation: 3', /'maxOperation' is not a setting. Did you mean 'maxOperations'/],
  ['zkHost: zk\nport: many', /settings.yaml: port: "many" is not valid/],
  ['zkHost: zk\nzkHost: other', /line 2/],
  ['zkHost: zk\nzkDigestUsername: u', /zkDigestPassword must be too/],
  ['- zkHost', /must hold 'name: value' lines/],
])('%j is refused with its cause', (content, cause) => {
  expect(() => load(content)).toThrow(cause);
});

test.each(['[hunter2]', '*hunter2', '"hunter2', '"\\qhunter2"', '|hunter2', '!hunter2'])(
  'the error for the password %s does not quote it',
  (password) => {
    const attempt = () => load(`zkHost: zk\nzkDigestUsername: u\nzkDigestPassword: ${password}`);
    expect(attempt).toThrow();
    expect(attempt).not.toThrow(/hunter2/);
  },
);

test('switches and lists come from flags, variables and the file', () => {
  const flags = serveCommand().exitOverride();
  flags.parseOptions(['--dry-run', '--allowed-hosts', 'a,b', '--allowed-hosts', 'c']);
  const env = { AUTOSCALER_ALLOW_UNAUTHENTICATED: 'false' };
  const file = "zkHost: zk\nallowUnauthenticated: true\nwebhookAllowedHosts: [d, '*.e']";
  expect(load(file, { flags: flags.opts(), env })).toMatchObject({
    dryRun: true,
    allowUnauthenticated: false,
    allowedHosts: ['a', 'b', 'c'],
    webhookAllowedHosts: ['d', '*.e'],
  });
  expect(() => load('zkHost: zk\ndryRun: ture')).toThrow('expected true or false');
});

test.each([
  Buffer.from('sé cret\n'),
  Buffer.from('\uFEFFsé cret\r\n'),
  Buffer.from('\uFEFFsé cret\r\n', 'utf16le'),
  Buffer.from('sé cret', 'utf16le').swap16(),
])('every secret can come from a file beside the settings, however it was saved (%#)', (bytes) => {
  writeFileSync(join(folder, 'secret'), bytes);
  const secrets = SETTINGS.filter(({ kind }) => kind === 'secret');
  const users = SETTINGS.filter(({ name }) => name.endsWith('Username')).map(({ name }) => `${name}: u`);
  const settings = load(['zkHost: zk', ...users, ...secrets.map(({ name }) => `${name}File: secret`)].join('\n'));
  expect(secrets.map(({ name }) => settings[name])).toEqual(Array(8).fill('sé cret'));
});

test('of a secret and its file, the one from the stronger source counts', () => {
  writeFileSync(join(folder, 'secret'), 'filed');
  const env = { AUTOSCALER_READ_TOKEN: 'direct', AUTOSCALER_WRITE_TOKEN_FILE: join(folder, 'secret') };
  expect(load('zkHost: zk\nreadTokenFile: gone\nwriteToken: old', { env })).toMatchObject({
    readToken: 'direct',
    writeToken: 'filed',
  });
});

test.each<[string, RegExp, SettingSources['flags']?]>([
  ['readTokenFile: gone', /readTokenFile: Cannot read .*gone/],
  ['readTokenFile: empty', /empty is empty/],
  ['readTokenFile: lines', /must hold one line/],
  ['readToken: hunter2\nreadTokenFile: lines', /not both/],
  ['solrPassword: hunter2', /solrUsername must be too/],
  ['solrUsername: u\nsolrPassword: hunter2\nsolrTokenFile: t', /not both/],
  ['solrUsername: u:hunter2', /cannot hold a colon/],
  ['solrPassword=hunter2: x', /'solrPassword...' is not a setting/],
  ['host:\n  solrPassword: hunter2', /host: the value is not valid/],
  ['port: 1\n  solrPassword:hunter2', /port: .* is not valid/],
  ['', /Use --write-token-file or AUTOSCALER_WRITE_TOKEN/, { writeToken: 'hunter2' }],
])('%j is refused without showing the secret', (content, cause, flags = {}) => {
  writeFileSync(join(folder, 'empty'), '\n');
  writeFileSync(join(folder, 'lines'), 'user\nhunter2\n');
  const attempt = () => load(`zkHost: zk\n${content}`, { flags });
  expect(attempt).toThrow(cause);
  expect(attempt).not.toThrow(/hunter2/);
});

test('the example file names every setting, with its default', () => {
  const lines = readFileSync('config/solr-autoscaler.yaml', 'utf8').replace(/^# (\w+: (\S+|\[.*\]))$/gm, '$1');
  const example = settingsSchema.parse(parse(lines, { schema: 'failsafe' }));
  for (const { name, defaultValue, kind } of SETTINGS) {
    if (kind === 'list') expect(example[name], name).not.toEqual([]);
    else expect(example[name], name).toEqual(defaultValue ?? expect.anything());
    expect(lines).toMatch(new RegExp(`^${name}: `, 'm'));
  }
});

test('the manual lists every setting, with its default and description', () => {
  const rows = readFileSync('docs/settings.md', 'utf8').replace(/ +/g, ' ');
  for (const { name, defaultValue, description, kind } of SETTINGS) {
    const shown = defaultValue === undefined || kind === 'list' ? '' : `\`${defaultValue}\` `;
    expect(rows).toContain(`| \`${name}\` | ${shown}| ${description} |`);
  }
});
