import { nodeAttribute } from '../cluster/attributes.ts';
import {
  REPLICA_TYPES,
  shardLabel,
  type Collection,
  type Replica,
  type ReplicaType,
  type Shard,
} from '../cluster/cluster.ts';
import { canLead, isReadOnly, isUsable, usableLeader, whyNoCopy } from '../cluster/health.ts';
import { isOnSharedStorage } from '../cluster/readings.ts';
import { leadingType } from '../cluster/replica-type.ts';
import { rescueCommand } from '../engine/status/problems.ts';
import { listed, sentence } from '../lib/words.ts';
import { REFUSED } from '../placement/checks/check.ts';
import { totalCost } from '../placement/checks/judge.ts';
import { byId, NONE, typeId } from '../placement/ledger/ids.ts';
import type { Draft } from '../placement/planners/draft.ts';
import type { Work } from '../placement/work.ts';
import { byHand, isOrAre, solrCommand, type Risk } from './risk.ts';

const MOST_COMMANDS = 5;

interface ShardFacts {
  readonly label: string;
  readonly collection: Collection;
  readonly shard: Shard;
  readonly usable: readonly Replica[];
  /** Those of `usable` that can lead. */
  readonly leading: readonly Replica[];
}

interface ShardRisk extends Pick<Risk, 'kind' | 'severity'> {
  affects(facts: ShardFacts): boolean;
  /** Follows the names of the shards. */
  says(subjects: readonly string[]): string;
  /** The replica that would put it right. By default one that can lead, on any node. */
  typeToAdd?(facts: ShardFacts): ReplicaType | undefined;
  suits?(node: string, facts: ShardFacts): boolean;
}

/** One risk for each kind and collection. `zoneAttribute` is undefined where nodes name no zone. */
export function* shardRisks(draft: Draft, zoneAttribute: string | undefined, url: string): Work<Risk[]> {
  const { cluster } = draft.inventory;
  const kinds = [
    ...BY_COUNT,
    ...byPlace(draft, 'oneHost', 'host'),
    ...(zoneAttribute ? byPlace(draft, 'oneZone', zoneAttribute) : []),
  ];
  const risks: Risk[] = [];
  for (const collection of cluster.collections.values()) {
    const all = collection.shards
      .filter(({ state }) => state === 'active')
      .map((shard): ShardFacts => {
        const usable = shard.replicas.filter((replica) => isUsable(cluster, replica));
        return {
          label: shardLabel({ collection: collection.name, shard: shard.name }),
          collection,
          shard,
          usable,
          leading: usable.filter(canLead),
        };
      });
    const led = all.filter(({ shard }) => usableLeader(cluster, shard));
    for (const { label, shard } of all.filter(({ shard }) => !usableLeader(cluster, shard))) {
      const message = sentence(`${label} takes no updates: ${whyNoCopy(cluster, collection, shard)}`);
      const advice = byHand(
        `Start the node of one of its replicas, or read that node's log: ${listed(shard.replicas.map(({ node }) => node)) || 'it has none'}. Failing that, this shows the choices:`,
      );
      const fix = `${advice}\n${rescueCommand(label, url)}`;
      risks.push({ kind: 'leaderless', severity: 'critical', subjects: [label], word: () => ({ message, fix }) });
    }
    for (const kind of kinds) {
      const affected = led.filter((facts) => kind.affects(facts));
      if (affected.length > 0) risks.push(riskOf(draft, kind, affected));
    }
    if (isReadOnly(collection)) risks.push(readOnlyRisk(draft, collection));
    yield;
  }
  return risks;
}

function missingType({ collection, usable }: ShardFacts): ReplicaType | undefined {
  return REPLICA_TYPES.find(
    (type) => usable.filter((each) => each.type === type).length < collection.wantedReplicas[type],
  );
}

const BY_COUNT: readonly ShardRisk[] = [
  {
    kind: 'singleCopy',
    severity: 'critical',
    affects: ({ usable }) => usable.length === 1 && !usable.some(isOnSharedStorage),
    says: (shards) =>
      `${isOrAre(shards, 'has', 'each have')} one usable copy. If its disk is lost, so are the documents.`,
  },
  {
    kind: 'singleCopy',
    severity: 'warning',
    affects: ({ usable }) => usable.length === 1 && usable.some(isOnSharedStorage),
    says: (shards) =>
      `${isOrAre(shards, 'has', 'each have')} one usable replica, on shared storage. If its node is lost, the shard is down until the replica is moved by hand.`,
  },
  {
    kind: 'singleLeaderCandidate',
    severity: 'critical',
    affects: ({ usable, leading }) => usable.length > 1 && leading.length === 1,
    says: (shards) =>
      `${isOrAre(shards, 'has', 'each have')} one replica that can lead. If its node goes, the shard takes no updates, and no PULL replica can take over.`,
  },
  {
    kind: 'shortOfReplicas',
    severity: 'warning',
    affects: (facts) => missingType(facts) !== undefined,
    says: (shards) => `${isOrAre(shards, 'has', 'have')} fewer usable replicas than the collection asks for.`,
    typeToAdd: missingType,
  },
];

/** A cluster that has only one host or zone is taken to be meant that way. Two copies on one node never are. */
function byPlace(
  { inventory: { cluster, nodes } }: Draft,
  kind: 'oneHost' | 'oneZone',
  attribute: string,
): ShardRisk[] {
  const places = new Map(
    nodes
      .filter((node) => cluster.liveNodes.get(node)?.holdsData)
      .map((node) => [node, nodeAttribute(cluster, node, attribute)]),
  );
  const hasOthers = new Set([...places.values()].filter((place) => place !== undefined)).size > 1;
  const placeOf = (node = '') => (hasOthers ? places.get(node) : kind === 'oneHost' ? node : undefined);
  const noun = kind === 'oneHost' ? 'on one host' : 'in one zone';
  return [
    {
      kind,
      severity: 'warning',
      affects: ({ leading: [first, ...others] }) =>
        others.length > 0 &&
        placeOf(first?.node) !== undefined &&
        others.every(({ node }) => placeOf(node) === placeOf(first?.node)),
      says: (shards) =>
        `${isOrAre(shards, 'has', 'each have')} every replica that can lead ${noun}, so one failure can take them all.`,
      suits: (node, { leading: [first] }) => ![undefined, placeOf(first?.node)].includes(placeOf(node)),
    },
  ];
}

function riskOf(draft: Draft, risk: ShardRisk, affected: readonly ShardFacts[]): Risk {
  return {
    kind: risk.kind,
    severity: risk.severity,
    subjects: affected.map(({ label }) => label),
    word(subjects) {
      const first = subjects.slice(0, MOST_COMMANDS);
      const commands = affected
        .filter(({ label }) => first.includes(label))
        .map((facts) => addCommand(draft, risk, facts));
      const more =
        subjects.length > first.length ? [byHand(`And the same for ${subjects.length - first.length} more.`)] : [];
      return { message: `${listed(subjects)} ${risk.says(subjects)}`, fix: [...new Set(commands), ...more].join('\n') };
    },
  };
}

/** Names the node, since Solr knows nothing of the rules. The draft counts each add, so that they do not all name one. */
function addCommand(draft: Draft, risk: ShardRisk, facts: ShardFacts): string {
  const { inventory, ledger, judge } = draft;
  const ref = { collection: facts.collection.name, shard: facts.shard.name };
  if (isReadOnly(facts.collection)) return byHand(`Solr cannot copy a replica while ${ref.collection} is read-only.`);
  const type = risk.typeToAdd?.(facts) ?? leadingType(facts.shard);
  const shard = inventory.shardId(ref);
  const planned = ledger.firstOf(shard) >= inventory.replicaCount ? ledger.nodeOf(ledger.firstOf(shard)) : NONE;
  const fits = (node: number) => node !== NONE && (risk.suits?.(byId(inventory.nodes, node), facts) ?? true);
  const isAllowed = (node: number) =>
    judge.isOpen(node) &&
    totalCost(judge.checksOf(inventory.collectionOf(shard)), shard, typeId(type), NONE, node) !== REFUSED;
  const target =
    [planned, draft.bestTarget(shard, typeId(type), NONE)].find(fits) ??
    [...inventory.nodes.keys()].find((node) => fits(node) && isAllowed(node));
  if (target === undefined) return byHand(`Add a node: none can take another replica of ${facts.label}.`);
  if (target !== planned) ledger.add(shard, typeId(type), target);
  return solrCommand(inventory.cluster, { action: 'ADDREPLICA', ...ref, type, node: byId(inventory.nodes, target) });
}

function readOnlyRisk({ inventory }: Draft, { name }: Collection): Risk {
  const message = `${name} is read-only. Solr cannot copy its replicas, so they can be neither moved nor rebuilt.`;
  const fix = solrCommand(inventory.cluster, { action: 'MODIFYCOLLECTION', collection: name, readOnly: 'false' });
  return { kind: 'readOnly', severity: 'warning', subjects: [name], word: () => ({ message, fix }) };
}
