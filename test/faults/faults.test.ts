import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { CAUGHT_BY_UNIT_TESTS, MUTATIONS } from './mutations.ts';
import { faultRun } from './run.ts';

/** `npm run test:rest` runs the next 150. */
const SEEDS = 150;

test(`the safety rules hold and the cluster converges, for ${SEEDS} seeds`, async () => {
  const failures: string[] = [];
  let calls = 0;
  for (let seed = 1; seed <= SEEDS; seed++) {
    const result = await faultRun(seed);
    calls += result.calls;
    if (result.broken.length > 0) failures.push(`${result.broken[0]}. Replay it with: npm run test:faults -- ${seed}`);
  }
  expect(failures).toEqual([]);
  expect(calls).toBeGreaterThan(10 * SEEDS);
});

test('a seed replays exactly', async () => {
  for (const seed of [1, 2, 3]) expect(await faultRun(seed)).toEqual(await faultRun(seed));
});

test('the seeds that catch the mutations pass without them', async () => {
  const seeds: Record<string, number> = JSON.parse(
    readFileSync(new URL('mutation-seeds.json', import.meta.url), 'utf8'),
  );
  expect(Object.keys({ ...seeds, ...CAUGHT_BY_UNIT_TESTS }).sort()).toEqual(MUTATIONS.map(({ check }) => check).sort());
  for (const seed of Object.values(seeds).filter((each) => each > SEEDS))
    expect((await faultRun(seed)).broken).toEqual([]);
});
