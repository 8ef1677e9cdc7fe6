import { test } from 'vitest';
import { shareCluster } from '../../support/real/scenario.ts';
import { drainsUnderIndexing, repairsALostNode, splitsALargeShard } from './essentials.ts';

const scenario = shareCluster({ nodes: 3, version: '9.4.0' });

test('a large shard is split', () => splitsALargeShard(scenario));
test('a node is drained under indexing', () => drainsUnderIndexing(scenario));
test('a lost node is repaired', () => repairsALostNode(scenario));
