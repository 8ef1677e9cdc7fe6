import { expect, test } from 'vitest';
import type { CapacityReport } from '../../src/responses/placement.ts';
import { createCollection } from '../support/real/collections.ts';
import { expectEveryDocumentOnEveryReplica, indexDocuments } from '../support/real/documents.ts';
import { setTrigger, shareCluster, waitUntilIdle } from '../support/real/scenario.ts';
import { waitFor } from '../support/wait.ts';

const inZone = { systemProperties: { availability_zone: 'east' } };
const scenario = shareCluster({ nodes: [inZone] });

test('a rule that needs one more node raises the count; that node clears the violation, and the count holds', async () => {
  const { cloud } = scenario;
  const a = cloud.node(0);
  const books = await createCollection(cloud, 'books', { layout: { shard1: [a], shard2: [a], shard3: [a] } });
  const ids = await indexDocuments(books, 200);
  // A short hold, so that it cannot hide a swing. No headroom, since the nodes share a disk that may be nearly full.
  // They share their processors too, so no load may ask for a node.
  const daemon = await scenario.daemon({
    settings: { capacityHoldSeconds: 1, metricsIntervalSeconds: 1, diskHeadroom: 0, targetCpu: 1, spareNodes: 0 },
  });
  const scrape = async () => (await fetch(`${daemon.url}/metrics`)).text();
  const answers = new Map<number, CapacityReport>();
  async function capacity(): Promise<CapacityReport> {
    const report = (await (await fetch(`${daemon.url}/api/capacity`)).json()) as CapacityReport;
    answers.set(report.computedAt, report);
    return report;
  }
  await setTrigger(daemon, { name: 'added', event: 'nodeAdded', waitFor: '3s' });
  expect(await capacity()).toMatchObject({ desiredNodes: 1, presentNodes: 1, violations: { strict: 0 } });

  await daemon.post({ 'set-cluster-policy': [{ cores: '<3', node: '#ANY' }] });
  await waitFor('the count to rise', async () => (await capacity()).desiredNodes > 1);
  expect(await capacity()).toMatchObject({
    desiredNodes: 2,
    reason: expect.stringMatching(/^1 more node is needed to keep the rules.*"cores":"<3"/),
    zones: [{ zone: 'east', desiredNodes: 2, presentNodes: 1 }],
    add: [{ count: 1, zone: 'east', like: a.name }],
  });
  expect(await scrape()).toContain('\nsolr_autoscaler_desired_nodes 2\n');
  expect(await scrape()).toContain('\nsolr_autoscaler_violations{strict="true"} 1\n');

  answers.clear();
  await Promise.all([
    cloud.addNode(inZone),
    waitFor('the violation to clear', async () => (await capacity()).violations.strict === 0),
  ]);
  await waitUntilIdle(daemon);
  await waitFor('the load of both nodes', async () => !(await capacity()).reason.includes('is unknown'));
  const soFar = answers.size;
  await waitFor('five further answers', async () => (await capacity()) && answers.size >= soFar + 5);

  const seen = [...answers.values()];
  expect(seen.filter(({ desiredNodes, neededNodes }) => desiredNodes !== 2 || neededNodes !== 2)).toEqual([]);
  expect(seen.at(-1)).toMatchObject({ presentNodes: 2, add: [], removable: [], violations: { strict: 0 } });
  expect(seen.at(-1)?.reason).toMatch(/^The nodes are enough, and none can go/);
  const text = await scrape();
  for (const line of [
    'desired_nodes 2',
    'leader 1',
    'violations{strict="true"} 0',
    'operations_total{action="MOVEREPLICA",outcome="succeeded"} 1',
    'events_total{type="NODEADDED",outcome="succeeded"} 1',
  ])
    expect(text).toContain(`\nsolr_autoscaler_${line}\n`);
  expect(text).toMatch(/^solr_autoscaler_plan_duration_seconds_count [1-9]/m);
  await expectEveryDocumentOnEveryReplica(books, ids);
});
