import { expect, test } from 'vitest';
import { isSolrAtLeast, parseSolrVersion } from '../../../src/cluster/solr-version.ts';

test.each([
  ['8.11.4', false],
  ['9.3.0', false],
  ['9.4', true],
  ['9.4.0', true],
  ['9.10.1', true],
  ['10.0.0', true],
  ['nightly', false],
  [undefined, false],
])('%s is at least 9.4: %s', (version, expected) => {
  expect(isSolrAtLeast(version, '9.4')).toBe(expected);
});

test.each([
  ['9.4.0-SNAPSHOT 71e101bb', '9.4.0'],
  ['<b>9.4.0</b>', undefined],
  [null, undefined],
  [9.1, undefined],
])('the version in %j is %s', (words, version) => {
  expect(parseSolrVersion(words)).toBe(version);
});
