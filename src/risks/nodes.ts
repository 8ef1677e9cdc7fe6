import type { Cluster } from '../cluster/cluster.ts';
import { canLead, isUsable, usableLeader } from '../cluster/health.ts';
import { liveNodeNames, lostNodes, silentNodes } from '../cluster/live-nodes.ts';
import { replicasOn } from '../cluster/occupancy.ts';
import { isSolrAtLeast } from '../cluster/solr-version.ts';
import { groupBy } from '../lib/group-by.ts';
import { counted, inBytes, listed, shellQuoted } from '../lib/words.ts';
import { byId, NONE } from '../placement/ledger/ids.ts';
import { wordNoTarget } from '../placement/objection.ts';
import { levelLeaders } from '../placement/planner.ts';
import type { Draft } from '../placement/planners/draft.ts';
import type { Work } from '../placement/work.ts';
import { byHand, isOrAre, solrCommand, type Risk } from './risk.ts';

const LOW_DISK = 0.1;
const NEARLY_FULL = 0.05;
/** A node leads too much with this many times its share, and this many shards more. */
const SKEW = { factor: 1.5, shards: 2 };

export function nodeRisks(cluster: Cluster, hasDaemon: boolean): Risk[] {
  const live = liveNodeNames(cluster);
  const versionOf = (node: string) => cluster.readings.get(node)?.solrVersion;
  const lost: Risk = {
    kind: 'lostNode',
    severity: 'warning',
    subjects: lostNodes(cluster).filter((node) => !cluster.inMaintenance?.has(node)),
    word: (nodes) => ({
      message: `${listed(nodes)} ${isOrAre(nodes, 'holds replicas and is', 'hold replicas and are')} not live.`,
      fix: `${byHand('Start Solr there again. If the disk is gone for good, have the daemon rebuild the replicas:')}\nsolr-autoscaler drain ${nodes.map(shellQuoted).join(' ')}`,
    }),
  };
  const old: Risk = {
    kind: 'unsafeSolrVersion',
    severity: 'warning',
    subjects: live.filter((node) => versionOf(node) !== undefined && !isSolrAtLeast(versionOf(node), '9.4')),
    word: (nodes) => ({
      message: `${listed(nodes)} ${isOrAre(nodes, 'runs', 'run')} Solr ${listed([...new Set(nodes.flatMap((node) => versionOf(node) ?? []))])}. Before 9.4, a change of leader can drop acknowledged updates, so a leader is moved only while nothing is written to it.`,
      fix: byHand('Upgrade to Solr 9.4 or later.'),
    }),
  };
  return [lost, old, ...live.flatMap((node) => lowDisk(cluster, node)), ...leaderSkew(cluster, hasDaemon)];
}

export function metricsUnread(cluster: Cluster): Risk {
  return {
    kind: 'metricsUnread',
    severity: 'warning',
    subjects: silentNodes(cluster),
    word: (nodes) => ({
      message: `The metrics of ${listed(nodes)} cannot be read, so disks, index sizes and zones are not known there.`,
      fix: `${byHand('This must answer, from where the daemon runs and with its credentials:')}\n${solrCommand(cluster, { group: 'node' }, 'metrics', nodes[0])}`,
    }),
  };
}

function lowDisk(cluster: Cluster, node: string): Risk[] {
  const { freeDiskBytes: free = NaN, totalDiskBytes: total = NaN } = cluster.readings.get(node) ?? {};
  if (!(free < LOW_DISK * total) || !cluster.liveNodes.get(node)?.holdsData) return [];
  const message = `${node} has ${inBytes(free)} free of ${inBytes(total)}. A merge or a recovery can fill the disk.`;
  const fix = `${byHand('Free some disk there, or move its replicas away:')}\nsolr-autoscaler drain ${shellQuoted(node)}`;
  return [
    {
      kind: 'lowDisk',
      severity: free < NEARLY_FULL * total ? 'critical' : 'warning',
      subjects: [node],
      word: () => ({ message, fix }),
    },
  ];
}

/** A node's share is what it would lead if each of its shards chose a leader by lot. */
function leaderSkew(cluster: Cluster, hasDaemon: boolean): Risk[] {
  const tallies = new Map(liveNodeNames(cluster).map((node) => [node, { leads: 0, share: 0 }]));
  for (const shard of [...cluster.collections.values()].flatMap(({ shards }) => shards)) {
    const leader = shard.state === 'active' ? usableLeader(cluster, shard) : undefined;
    const candidates = leader ? shard.replicas.filter((replica) => canLead(replica) && isUsable(cluster, replica)) : [];
    for (const replica of candidates) {
      const tally = tallies.get(replica.node) ?? { leads: 0, share: 0 };
      tally.leads += Number(replica === leader);
      tally.share += 1 / candidates.length;
    }
  }
  const skewed = [...tallies].filter(
    ([, { leads, share }]) => leads >= SKEW.factor * share && leads >= Math.round(share) + SKEW.shards,
  );
  const relieved = new Set(hasDaemon && skewed.length > 0 ? levelLeaders(cluster).map(({ fromNode }) => fromNode) : []);
  const daemonFix = (node: string) =>
    relieved.has(node)
      ? 'solr-autoscaler rebalance --leaders'
      : byHand('A rebalance would move none of them now. Look for preferredLeader, recoveries and busier neighbours.');
  return skewed.map(([node, { leads, share }]) => {
    const message = `${node} leads ${counted(leads, 'shard')}, where its share is ${Math.round(share)}.`;
    const fix = hasDaemon ? daemonFix(node) : rebalanceOnSolr(cluster, node);
    return { kind: 'leaderSkew', severity: 'info', subjects: [node], word: () => ({ message, fix }) };
  });
}

/** For the collection of which the node leads most. */
function rebalanceOnSolr(cluster: Cluster, node: string): string {
  const led = groupBy(
    replicasOn(cluster, node).filter(({ leader }) => leader),
    ({ collection }) => collection,
  );
  const [collection = ''] = [...led].sort(([, a], [, b]) => b.length - a.length).map(([name]) => name);
  return [
    byHand(`While nothing is written to ${collection}:`),
    solrCommand(cluster, { action: 'BALANCESHARDUNIQUE', collection, property: 'preferredLeader' }),
    solrCommand(cluster, { action: 'REBALANCELEADERS', collection }),
  ].join('\n');
}

/** Tries each node's replicas on the other nodes, one at a time, and takes the moves back. */
export function* noRoomToRepair(draft: Draft): Work<Risk[]> {
  const { inventory, ledger, judge, pace } = draft;
  const stuck = new Map<string, { why: string; isOnlyFull: boolean }>();
  const hasOtherCopy = (id: number) =>
    inventory.shard(ledger.shardOf(id)).replicas.some((each) => each !== inventory.replica(id) && canLead(each));
  const movable = [...Array(inventory.replicaCount).keys()].filter(
    (id) => ledger.nodeOf(id) !== NONE && draft.mayMove(id) && hasOtherCopy(id),
  );
  for (const [node, replicas] of groupBy(movable, (id) => ledger.nodeOf(id))) {
    let moves = 0;
    for (const id of replicas.sort(
      (a, b) => inventory.bytesOf(ledger.shardOf(b)) - inventory.bytesOf(ledger.shardOf(a)),
    )) {
      if (pace.isPauseDue()) yield;
      const [shard, type, replica] = [ledger.shardOf(id), ledger.typeOf(id), inventory.replica(id)];
      const target = draft.bestTarget(shard, type, node);
      if (target !== NONE) {
        ledger.move(id, target);
        moves++;
        continue;
      }
      const alike = inventory
        .shard(shard)
        .replicas.filter((each) => each.type === replica.type && isUsable(inventory.cluster, each));
      if (alike.length > byId(inventory.collections, inventory.collectionOf(shard)).wantedReplicas[replica.type])
        continue;
      const refusals = judge.refusals(shard, type, node);
      const isOnlyFull = [...refusals.keys()].every(({ code }) => code === 'holds-shard' || code === 'no-data');
      stuck.set(replica.node, { why: wordNoTarget(replica, refusals), isOnlyFull });
      break;
    }
    for (; moves > 0; moves--) ledger.undo();
  }
  // As many replicas as nodes is a common layout: the other copies stay, so that alone needs no attention.
  return [...groupBy(stuck, ([, { isOnlyFull }]) => isOnlyFull)].map(([isOnlyFull, nodes]) => ({
    kind: 'noRoomToRepair',
    severity: isOnlyFull ? 'info' : 'warning',
    subjects: nodes.map(([node]) => node).sort(),
    word: (subjects) => ({
      message: `If ${subjects.length > 1 ? 'one of ' : ''}${listed(subjects)} were lost, not all of its replicas could be rebuilt. ${stuck.get(subjects[0] ?? '')?.why}`,
      fix: `${byHand('Add a node. This shows how many it takes:')}\nsolr-autoscaler snapshot | solr-autoscaler plan - --lose ${shellQuoted(subjects[0] ?? '')} --add-nodes 1`,
    }),
  }));
}
