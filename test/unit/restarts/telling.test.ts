import { expect, test } from 'vitest';
import { withRestarts } from '../../../src/restarts/record.ts';
import { withinRecord } from '../../../src/restarts/telling.ts';
import { fitsRecord } from '../../../src/store/records.ts';

test('the restarts of a thousand nodes fit one record, however much stands in their way', () => {
  const nodes = Array.from(
    { length: 1000 },
    (_, index) => `search-solrcloud-${index}.search-solrcloud-headless.prod:8983_solr`,
  );
  const order = { by: 'the write token at 10.0.0.1', since: 0, protect: false, leaseMs: 1 };
  const { restarts } = withRestarts({ restarts: [], spares: [], isUnlevel: false }, nodes, order, () => '0123456789ab');
  const obstacles = Array.from({ length: 100 }, (_, index) => `${index} ${'x'.repeat(2000)}`);
  const cut = withinRecord(restarts.map((each) => ({ ...each, obstacles, waitsFor: nodes })));
  expect(fitsRecord(JSON.stringify(cut))).toBe(true);
  expect(cut[0]?.obstacles.at(-1)).toBe('And 99 more');
});
