import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { checkCommand } from '../../src/cli/check/command.ts';
import { planCommand } from '../../src/cli/offline/plan.ts';
import { simulateCommand } from '../../src/cli/offline/simulate.ts';
import { snapshotCommand } from '../../src/cli/offline/snapshot.ts';
import { drainCommand } from '../../src/cli/remote/drain.ts';
import { importCommand } from '../../src/cli/remote/import.ts';
import { maintenanceCommand } from '../../src/cli/remote/maintenance.ts';
import { rebalanceCommand } from '../../src/cli/remote/rebalance.ts';
import { rescueCommand } from '../../src/cli/remote/rescue.ts';
import { statusCommand } from '../../src/cli/remote/status.ts';
import { serveCommand } from '../../src/cli/serve/command.ts';
import { startApi } from '../support/api.ts';
import { buildCluster } from '../support/clusters.ts';
import { runCommand, scratchFile } from '../support/terminal.ts';

const CONFIG = '/api/cluster/autoscaling';
const PAGES = [
  'README.md',
  ...readdirSync('docs')
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
/** Their examples need a module and a secured Solr: extensions.test.ts and secured.test.ts run them. */
const RUN_ELSEWHERE = ['docs/extensions.md', 'docs/securing-solr.md'];

function find(pattern: RegExp, pages = PAGES) {
  return pages.flatMap((page) =>
    [...readFileSync(page, 'utf8').matchAll(pattern)].map(
      ([, ...parts]) => [page, ...parts] as [string, string, string],
    ),
  );
}

const post = (url: string, payload: string, { app } = startApi()) => app.inject({ method: 'POST', url, payload });

test.each(
  find(
    /```json\n(.*?)```/gs,
    PAGES.filter((page) => !RUN_ELSEWHERE.includes(page)),
  ),
)('a JSON example in %s holds', async (_page, text) => {
  const example = JSON.parse(text);
  if ('error' in example) {
    const api = startApi();
    await post(CONFIG, '{"set-trigger": {"name": "repair", "event": "nodeLost"}}', api);
    const { errorMessages: _, ...command } = example.error.details[0];
    expect((await post(CONFIG, JSON.stringify(command), api)).json()).toMatchObject({
      result: example.result,
      error: example.error,
    });
  } else if ('planMs' in example) {
    const { app } = startApi(
      buildCluster({ nodes: ['a', 'b'], collections: { books: { shards: { s1: ['a*'], s2: ['a*'] } } } }),
    );
    const snapshot = scratchFile((await app.inject('/api/snapshot')).body);
    const plan = JSON.parse((await runCommand(planCommand(), snapshot, '--json')).stdout);
    expect([plan, ...plan.operations].map(Object.keys)).toEqual([example, ...example.operations].map(Object.keys));
  } else {
    const commands =
      'class' in example
        ? { 'set-trigger': { name: 'daily', event: 'scheduled', cron: '0 0 * * *', actions: [example] } }
        : example;
    expect((await post(CONFIG, JSON.stringify(commands))).json()).toMatchObject({ result: 'success' });
  }
});

test.each(find(/curl http:\/\/127\.0\.0\.1:8990(\S+) -d '(.*?)'/gs))(
  'a request in %s to %s is accepted',
  async (_page, url, body) => {
    expect((await post(url, body)).json()).toMatchObject({ responseHeader: { status: 0 } });
  },
);

test.each(find(/```yaml\n(duration:.*?)```/gs))('the scenario in %s runs', async (_page, text) => {
  expect((await runCommand(simulateCommand(), scratchFile(text))).stdout).toMatch(/Done: move/);
});

test('every link leads to a file, and to a heading in it', () => {
  const anchorOf = (heading: string) =>
    heading
      .toLowerCase()
      .replace(/[^\w\- ]/g, '')
      .replaceAll(' ', '-');
  const broken = find(/\]\((?!https?:)([^)#]*)#?([^)]*)\)/g).filter(([page, file, anchor]) => {
    const target = file === '' ? page : join(dirname(page), file);
    return (
      !existsSync(target) ||
      (anchor !== '' && !find(/^#+ (.*)$/gm, [target]).some(([, heading]) => anchorOf(heading) === anchor))
    );
  });
  expect(broken).toEqual([]);
});

const COMMANDS = [
  checkCommand,
  serveCommand,
  statusCommand,
  drainCommand,
  rebalanceCommand,
  maintenanceCommand,
  rescueCommand,
  snapshotCommand,
  planCommand,
  simulateCommand,
  importCommand,
];

test.each(COMMANDS.map((make) => make()).map((command) => [command.name(), command] as const))(
  '%s has an example in its help, and a row in the manual',
  (name, command) => {
    let help = '';
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    expect(help).toMatch(new RegExp(`Examples?:\\n  solr-autoscaler ${name}`));
    expect(readFileSync('docs/command-line.md', 'utf8')).toContain(`\`${name}\``);
  },
);
