import { groupBy } from '../../lib/group-by.ts';
import type { Finding } from './findings.ts';
import type { SearchRateParameters } from './parameters.ts';
import { meanRate, type SearchLoads, type ShardLoad } from './survey.ts';

/** Solr 8's account of what is hot and cold. */
export function searchRateProperties(due: readonly Finding[], survey: SearchLoads, config: SearchRateParameters) {
  const { aboveRate = Infinity, belowRate = -Infinity } = config;
  const nodes = (kind: Finding['kind']) =>
    Object.fromEntries(due.filter((each) => each.kind === kind).map(({ load }) => [load.subject, load.total]));
  const hot = due.flatMap((each) => (each.kind === 'hotShard' ? [each.load] : []));
  const cold = due.flatMap((each) => (each.kind === 'coldShard' ? [each.load] : []));
  const totals = collectionTotals([...hot, ...cold], survey);
  return {
    hotNodes: nodes('hotNode'),
    coldNodes: nodes('coldNode'),
    hotCollections: Object.fromEntries(totals.filter(([, total]) => total > aboveRate)),
    coldCollections: Object.fromEntries(totals.filter(([, total]) => total < belowRate)),
    hotShards: ratesByCollection(hot),
    coldShards: ratesByCollection(cold),
    hotReplicas: replicasOf(hot).filter(({ rate }) => rate > aboveRate),
    coldReplicas: replicasOf(cold).filter(({ rate }) => rate < belowRate),
  };
}

/** Of the collections that `loads` belong to. NaN where a rate is unknown. */
function collectionTotals(loads: readonly ShardLoad[], survey: SearchLoads): [string, number][] {
  const collections = new Set(loads.map(({ collection }) => collection));
  return [...collections].map((collection) => [collection.name, survey.totalOf(collection)]);
}

function ratesByCollection(loads: readonly ShardLoad[]) {
  const ratesOf = (some: readonly ShardLoad[]) =>
    Object.fromEntries(some.map((load) => [load.shard.name, meanRate(load)]));
  const byCollection = [...groupBy(loads, ({ shard }) => shard.collection)];
  return Object.fromEntries(byCollection.map(([collection, some]) => [collection, ratesOf(some)]));
}

function replicasOf(loads: readonly ShardLoad[]) {
  return loads.flatMap(({ replicas }) =>
    replicas.map(({ replica: { name, core, collection, shard, node, type, leader }, rate }) => {
      return { name, core, collection, shard, node_name: node, type, leader, rate };
    }),
  );
}
