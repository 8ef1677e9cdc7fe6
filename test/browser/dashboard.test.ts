import type { Browser, BrowserContextOptions, Page } from 'playwright-core';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import type { JsonObject } from '../../src/lib/json.ts';
import { addNodeLike } from '../../src/simulator/generate.ts';
import { createCollection } from '../../src/simulator/solr/populate.ts';
import { launchBrowser, openPage, order } from '../support/browser.ts';
import { startSimulatedApi } from '../support/simulated-api.ts';

const CLUSTER = { nodes: 4, zones: ['a', 'b'], collections: { books: { shards: 4, nrtReplicas: 2, sizeGB: 4 } } };
const REPAIR = { name: 'repair', event: 'nodeLost', waitFor: '1m' };
const MARKUP = `<img src=x onerror="document.title='hacked'">&amp;</b>`;

let browser: Browser;
beforeAll(async () => void (browser = await launchBrowser()));
afterAll(() => browser?.close());

interface Setup {
  cluster?: object;
  commands?: JsonObject;
  settings?: object;
  options?: BrowserContextOptions;
}

async function open({ cluster = CLUSTER, commands = { 'set-trigger': REPAIR }, settings, options }: Setup = {}) {
  const api = await startSimulatedApi(cluster, commands, settings);
  const { page, complaints } = await openPage(browser, api.url, options);
  onTestFinished(async () => {
    await page.close();
    await api.app.close();
    expect(complaints).toEqual([]);
  });
  const headline = (words: RegExp) => page.getByRole('heading', { level: 1, name: words }).waitFor();
  const go = (view: string) => page.getByRole('link', { name: view }).click();
  return { ...api, page, headline, go, status: () => api.daemon.engine.status() };
}

const button = (page: Page, name: string | RegExp) => page.getByRole('button', { name, exact: true }).first();

test('pausing, resuming, draining and releasing the brake each take a confirmation', async () => {
  const { page, headline, status, cloud, clock, node } = await open();
  await headline(/All is well/);
  await button(page, 'Pause').click();
  await button(page, 'Go back').click();
  expect(status().paused).toBeNull();
  await order(page, 'Pause');
  await headline(/Everything is paused/);
  await order(page, 'Resume');
  await headline(/All is well/);

  await button(page, 'solr-4').click();
  await order(page, 'Drain');
  await page.getByText('do not remove it yet').waitFor();
  await clock.run(200);
  await page.getByText('empty, and safe to remove').waitFor();
  await page.keyboard.press('Escape');

  for (const number of [1, 2]) cloud.crash(node(number));
  await clock.run(40);
  await headline(/The brake is on: 2 of 3 nodes are lost/);
  await order(page, 'Release the brake');
  expect(status().brake.engaged).toBe(false);
});

test('a plan is approved, runs with progress, and opens into its reasons in the history', async () => {
  const commands = { 'set-trigger': [REPAIR, { name: 'fill', event: 'nodeAdded', requireApproval: true }] };
  const { page, go, cloud, clock, node } = await open({ commands });
  addNodeLike(cloud, node(1));
  await clock.run(15);
  await order(page, 'Approve');
  await clock.run(8);
  await page.getByText(/MB of 1.0 GB copied/).waitFor();
  await button(page, /being copied, \d+%/).waitFor();
  await clock.run(60);
  await go('History');
  await page.locator('summary', { hasText: 'succeeded · 1 operation' }).click();
  expect(await page.getByText(/^Reason: /).innerText()).toMatch(/to even out load/);
});

test('a trigger shows its reading and its countdown, and is suspended and resumed', async () => {
  const split = { name: 'split', event: 'indexSize', aboveBytes: 2 ** 29, waitFor: '1h' };
  const { page, go, status } = await open({ commands: { 'set-trigger': split } });
  await go('Triggers');
  const card = page.getByRole('region', { name: 'split' });
  expect(await card.innerText()).toMatch(/Fires in 60 min.*1\.0 GB\s+Fires above 512\.0 MB/s);
  const isEnabled = () => status().triggers.find(({ name }) => name === 'split')?.enabled;
  await order(page, 'Suspend', card);
  expect(isEnabled()).toBe(false);
  await order(page, 'Resume', card);
  expect(isEnabled()).toBe(true);
});

test('rules are tried, a mistake is named, and rules that were seen can be applied', async () => {
  const { page, go, headline } = await open();
  await go('What if');
  const rules = page.getByLabel('These rules');
  await expect.poll(() => rules.inputValue(), { timeout: 30_000 }).toContain('cluster-policy');
  await rules.fill('{"cluster-policy": [{"replcia": 0}]}');
  await button(page, 'Show the plan').click();
  expect(await page.getByRole('alert').innerText()).toContain('replcia');

  await rules.fill('{"cluster-policy": [{"replica": 0, "node": "solr-4:8983_solr"}]}');
  await button(page, 'Show the plan').click();
  expect(await page.getByRole('region', { name: 'Before' }).innerText()).toContain('1 violation');
  expect(await page.getByRole('region', { name: 'After' }).innerText()).toContain('0 violations');
  await order(page, 'Apply the rules');
  await headline(/The rules are broken in 1 place/);
  await go('Cluster');
  expect(await page.getByRole('region', { name: 'Violations' }).innerText()).toContain(
    'books has 2 replicas on solr-4',
  );
});

test('markup in the names of triggers and collections stays text, in every view', async () => {
  const { page, go, cloud, clock, node, status } = await open({
    commands: { 'set-trigger': { ...REPAIR, name: MARKUP } },
  });
  createCollection(cloud, { name: MARKUP, shards: 1, bytes: 1000, wantedReplicas: { NRT: 2, TLOG: 0, PULL: 0 } }, [
    node(1),
    node(2),
  ]);
  cloud.crash(node(1));
  await clock.run(300);
  const expectText = async () => {
    await page.getByText(MARKUP).filter({ visible: true }).first().waitFor();
    expect([await page.locator('img').count(), await page.title()]).toEqual([0, '✓ solr-autoscaler']);
  };
  await page.getByRole('heading', { name: /All is well: 3 nodes/ }).waitFor();
  await page.getByLabel('Collection').selectOption(MARKUP);
  await button(page, /^<img.*leader$/).click();
  await page.getByText('It already holds this shard').waitFor();
  await expectText();
  await page.keyboard.press('Escape');
  await go('History');
  await page.locator('summary', { hasText: MARKUP }).click();
  await expectText();
  await go('Triggers');
  await expectText();
  await order(page, 'Suspend', page.getByRole('region', { name: MARKUP }));
  expect(status().triggers.find(({ name }) => name === MARKUP)?.enabled).toBe(false);
});

test('a wrong log-in is refused, a reader can change nothing, and a writer can', async () => {
  const { page, headline, status } = await open({
    settings: { readToken: 'read-token', writeUsername: 'walt', writePassword: 'pässword' },
  });
  async function logIn(fields: Record<string, string>) {
    for (const [label, text] of Object.entries(fields)) await page.getByLabel(label).fill(text);
    await button(page, 'Log in').click();
  }
  await logIn({ token: 'guess' });
  await page.getByText('does not accept these credentials').waitFor();
  await logIn({ token: 'read-token' });
  await headline(/All is well/);
  expect(await button(page, 'Pause').isDisabled()).toBe(true);
  await button(page, 'Log out').click();
  await logIn({ User: 'walt', Password: 'pässword' });
  await order(page, 'Pause');
  expect(status().paused?.by).toMatch(/^walt/);
});

test('empty, unready and disconnected states say what to do', async () => {
  const { page, headline, app, session } = await open({ cluster: { nodes: 1 } });
  await page.getByText('There is no collection yet').waitFor();
  session.fallSilent(60_000, true);
  await headline(/Not ready. Waiting for ZooKeeper/);
  await page.getByText('Check that this instance can reach ZooKeeper').waitFor();
  await app.close();
  await headline(/The daemon does not answer. What you see is from .* Check that it runs/);
  expect(await button(page, 'Pause').isDisabled()).toBe(true);
});

test('the keyboard alone reaches a shard, and the focus comes back', async () => {
  const { page } = await open();
  await page.getByLabel('Collection').focus();
  for (const key of ['Tab', 'ArrowRight', 'Enter']) await page.keyboard.press(key);
  await page.getByRole('dialog', { name: 'books/shard1' }).waitFor();
  await page.keyboard.press('Escape');
  await expect
    .poll(() => page.locator(':focus').getAttribute('aria-label'), { timeout: 30_000 })
    .toMatch(/^books\/shard1/);
});

test('a thousand nodes fit a phone in every view, and a filter brings back the replicas', async () => {
  const cluster = {
    nodes: 1000,
    zones: ['a', 'b'],
    collections: { ...CLUSTER.collections, big: { shards: 1600, nrtReplicas: 2 } },
  };
  const { page, go } = await open({ cluster, options: { viewport: { width: 360, height: 740 }, colorScheme: 'dark' } });
  await page.getByText('Each tile is a node').waitFor();
  expect(await page.locator('.tile').count()).toBe(1000);
  await page.getByLabel('Collection').selectOption('books');
  await expect.poll(() => page.locator('button.chip').count(), { timeout: 30_000 }).toBe(8);
  for (const view of ['Triggers', 'History', 'What if', 'Cluster']) {
    await go(view);
    expect(await page.evaluate('document.documentElement.scrollWidth'), view).toBe(360);
  }
});

test('a risk shows with its fix, and the top line does not say that all is well', async () => {
  const { page, headline } = await open({ cluster: { nodes: 2, collections: { books: { shards: 1 } } } });
  await headline(/^1 risk needs attention/);
  await page.getByText('books/shard1 has one usable copy').waitFor();
  expect(await page.locator('code.block').textContent()).toContain('action=ADDREPLICA');
});
