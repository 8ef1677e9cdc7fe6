/** The release that a node's own words begin with: `9.4.0` of `9.4.0-SNAPSHOT 71e101bb`. */
export function parseSolrVersion(words: unknown): string | undefined {
  return typeof words === 'string' ? /^\d{1,3}\.\d{1,3}(\.\d{1,3})?(?!\d)/.exec(words)?.[0] : undefined;
}

/** `isSolrAtLeast('9.10.1', '9.4')` is true. An unknown version is taken for an old one. */
export function isSolrAtLeast(version: string | undefined, release: `${number}.${number}`): boolean {
  const actual = parseSolrVersion(version)?.split('.').map(Number);
  if (!actual) return false;
  const differences = release.split('.').map((part, index) => (actual[index] ?? 0) - Number(part));
  return (differences.find((difference) => difference !== 0) ?? 0) >= 0;
}

/** `9.10` of `9.10.1`. Releases that differ only after that write the same index format. */
export function minorRelease(version: string | undefined): `${number}.${number}` | undefined {
  const [major, minor] = parseSolrVersion(version)?.split('.').map(Number) ?? [];
  return major === undefined || minor === undefined ? undefined : `${major}.${minor}`;
}
