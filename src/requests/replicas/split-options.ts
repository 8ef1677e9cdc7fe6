import { z } from 'zod';
import type { HashRange } from '../../cluster/cluster.ts';
import { anyCase, flag, numeric, splitNames } from '../../lib/lenient-values.ts';
import { SPLIT_METHODS } from '../../operations/operation.ts';
import { accept, atMostOne, ofCollection, only, refuse, text, unsupported, waiting } from '../input/accepted-params.ts';
import type { Params } from '../job.ts';

const shape = {
  ...ofCollection,
  ...waiting,
  shard: text.optional(),
  'split.key': text.optional(),
  ranges: text.optional(),
  numSubShards: numeric(z.number().int().min(2).max(8)).optional(),
  splitMethod: anyCase(SPLIT_METHODS).default('rewrite'),
  splitFuzz: numeric(z.number().min(0).lt(0.5)).optional(),
  splitByPrefix: flag.default(false),
  timing: only(false, 'the answer has no timings'),
  createNodeSet: unsupported("the placement rules choose the children's nodes"),
};
export type SplitOptions = z.output<z.ZodObject<typeof shape>>;

export function splitOptions(params: Params): SplitOptions {
  const given = accept('SPLITSHARD', shape, params, { takesProperties: true });
  atMostOne(given, 'shard', 'split.key');
  atMostOne(given, 'split.key', 'ranges', 'numSubShards');
  atMostOne(given, 'split.key', 'ranges', 'splitFuzz');
  if (given.splitByPrefix) atMostOne(given, 'splitByPrefix', 'split.key', 'ranges');
  if (given.splitByPrefix && (given.numSubShards ?? 2) > 2)
    refuse(`'splitByPrefix' makes two shards, not 'numSubShards'.`);
  return given;
}

/** The most children that the split makes. A key gets a shard of its own, with one on either side. */
export function childCount(given: SplitOptions, parent: HashRange): number {
  if (given.ranges !== undefined) return tiling(given.ranges, parent).length;
  return given['split.key'] === undefined ? (given.numSubShards ?? 2) : 3;
}

function tiling(written: string, parent: HashRange): HashRange[] {
  const ranges = splitNames(written).map(parseRange);
  ranges.sort((a, b) => a.min - b.min);
  const follows = ({ min, max }: HashRange, index: number) =>
    min <= max && min === (ranges[index - 1]?.max ?? parent.min - 1) + 1;
  if (ranges.length >= 2 && ranges.every(follows) && ranges.at(-1)?.max === parent.max) return ranges;
  const whole = [parent.min, parent.max].map((bound) => (bound >>> 0).toString(16)).join('-');
  return refuse(`'ranges' must be two or more ranges that cover the shard's ${whole} without gap or overlap.`);
}

function parseRange(written: string): HashRange {
  const [, min, max] = /^([\da-f]{1,8})-([\da-f]{1,8})$/i.exec(written) ?? [];
  if (!min || !max) refuse(`'ranges' holds '${written}', which is no hexadecimal range such as 0-3fffffff.`);
  return { min: parseInt(min, 16) | 0, max: parseInt(max, 16) | 0 };
}
