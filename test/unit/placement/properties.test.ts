import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { REPLICA_TYPES, type Cluster } from '../../../src/cluster/cluster.ts';
import { oneReplicaPerNode } from '../../../src/placement/built-ins.ts';
import { REFUSED } from '../../../src/placement/checks/check.ts';
import { CountScopes } from '../../../src/placement/checks/count-scopes.ts';
import { totalCost } from '../../../src/placement/checks/judge.ts';
import { byId, NONE, typeName } from '../../../src/placement/ledger/ids.ts';
import { Inventory } from '../../../src/placement/ledger/inventory.ts';
import { Ledger } from '../../../src/placement/ledger/ledger.ts';
import { balance, evacuate, fillNodes, finish, replicateOnto, whyRefused } from '../../../src/placement/planner.ts';
import { Draft } from '../../../src/placement/planners/draft.ts';
import { NodeLoads } from '../../../src/placement/search/node-loads.ts';
import { clusters, ruledClusters } from './arbitraries.ts';
import { after, coresByNode, withRules } from './layouts.ts';
import { allReplicas, distance, recount, type Placed } from './recount.ts';

const SEEDED = { seed: 8983, numRuns: 80 };
const lastNodes = (cluster: Cluster) => [...cluster.liveNodes.keys()].slice(-2);

describe('the ledger', () => {
  const steps = fc.array(fc.tuple(fc.constantFrom('add', 'move', 'move', 'undo'), fc.nat(), fc.nat(), fc.nat(2)), {
    maxLength: 25,
    size: 'max',
  });

  it('agrees with a naive recount after any sequence of apply and undo', () => {
    const property = fc.property(ruledClusters, steps, ({ cluster, rules }, sequence) => {
      const inventory = new Inventory(cluster);
      const { nodes } = inventory;
      const ledger = new Ledger(inventory);
      const scopes = rules.map((rule) => new CountScopes(ledger, rule));
      const history: Placed[][] = [allReplicas(cluster)];
      for (const [action, subject, place, type] of sequence) {
        const replicas = byId(history, history.length - 1);
        const nodeId = (place % (nodes.length + 1)) - 1;
        const node = nodes[nodeId] ?? 'nowhere';
        const shardId = subject % inventory.shardCount;
        const shard = { collection: inventory.shard(shardId).collection, shard: inventory.shard(shardId).name };
        if (action === 'add') {
          ledger.add(shardId, type, nodeId);
          history.push([...replicas, { ...shard, type: typeName(type), node }]);
        } else if (action === 'move') {
          const id = subject % replicas.length;
          ledger.move(id, nodeId);
          history.push(replicas.with(id, { ...byId(replicas, id), node }));
        } else if (history.length > 1) {
          ledger.undo();
          history.pop();
        }
        const now = byId(history, history.length - 1);
        const tallies = scopes.map((scope) => scope.around(shardId));
        expect([[...ledger.cores], tallies.map(({ total, counts }) => ({ total, counts: [...counts] }))]).toEqual([
          nodes.map((name) => now.filter((replica) => replica.node === name).length),
          rules.map((rule) => recount(cluster, now, rule, shard)),
        ]);
      }
      for (let left = history.length; left > 1; left--) ledger.undo();
      const disks = nodes.map((_, node) => [ledger.leastFreeBytes(node), ledger.finalFreeBytes(node)]);
      expect(disks).toEqual([...inventory.freeBytes].map((bytes) => [bytes, bytes]));
    });
    fc.assert(property, SEEDED);
  });
});

describe('the search for a target', () => {
  it('finds the node that a scan of all nodes finds', () => {
    const property = fc.property(ruledClusters, ({ cluster, rules }) => {
      const draft = new Draft({ cluster, inFlight: [], model: withRules(cluster, ...rules) });
      const { inventory, ledger, judge } = draft;
      for (let replica = 0; replica < inventory.replicaCount; replica++) {
        const [shard, type, from] = [ledger.shardOf(replica), ledger.typeOf(replica), ledger.nodeOf(replica)];
        const cost = (node: number) => totalCost(judge.checks, shard, type, from, node);
        const { order } = new NodeLoads(ledger, draft.model.ranking);
        const [best = NONE] = [...inventory.nodes.keys()]
          .filter((node) => node !== from && cost(node) !== REFUSED)
          .sort((a, b) => cost(a) - cost(b) || order(a, b));
        const found = draft.bestTarget(shard, type, from);
        // Sums of soft penalties may differ in their last digit with the order of adding.
        if (found !== best) expect(Math.abs(cost(found) - cost(best))).toSatisfy((gap) => gap > 0 && gap < 1e-6);
        if (found !== NONE) ledger.move(replica, found);
      }
    });
    fc.assert(property, SEEDED);
  });
});

describe('every plan', () => {
  it('worsens no strict rule, overfills no disk, moves no replica twice, and passes whyRefused in order', () => {
    const property = fc.property(ruledClusters, fc.constantFrom(...REPLICA_TYPES), ({ cluster, rules }, type) => {
      const request = { cluster, inFlight: [], model: withRules(cluster, ...rules) };
      const inventory = new Inventory(cluster);
      const strict = [oneReplicaPerNode(cluster), ...rules.filter((rule) => rule.strict)];
      const plans = [
        evacuate(request, ['dead', 'a0']),
        fillNodes(request, lastNodes(cluster)),
        replicateOnto(request, lastNodes(cluster), type),
        balance(request),
      ];
      for (const { changes } of plans.map(finish)) {
        const freeBytes = [...inventory.freeBytes];
        let before = cluster;
        for (const [index, change] of changes.entries()) {
          const swap = changes.filter((other) => other === change || (other.swap && other.swap === change.swap));
          const together = swap.filter((other) => other !== change);
          expect(whyRefused({ ...request, inFlight: changes.slice(0, index), together }, change)).toBeUndefined();
          const next = after(before, swap[0] === change ? swap : []);
          expect(strict.filter((rule) => distance(next, rule, change) > distance(before, rule, change))).toEqual([]);
          before = next;
          if (change.action === 'DELETEREPLICA') continue;
          const target = inventory.nodeId(change.targetNode);
          freeBytes[target] = byId(freeBytes, target) - inventory.bytesOf(inventory.shardId(change));
        }
        expect(Math.min(...freeBytes)).toBeGreaterThanOrEqual(0);
        const moved = changes.flatMap((change) => ('replica' in change ? [change.collection + change.replica] : []));
        expect(new Set(moved).size).toBe(moved.length);
      }
    });
    fc.assert(property, SEEDED);
  });

  it('is the same in whatever order nodes and collections were discovered', () => {
    const property = fc.property(clusters({ troubled: true }), (cluster) => {
      const reversed = {
        ...cluster,
        liveNodes: new Map([...cluster.liveNodes].reverse()),
        collections: new Map([...cluster.collections].reverse()),
      };
      const plans = (of: Cluster) =>
        [balance({ cluster: of, inFlight: [] }), evacuate({ cluster: of, inFlight: [] }, ['dead'])].map(finish);
      expect(plans(reversed)).toEqual(plans(cluster));
    });
    fc.assert(property, SEEDED);
  });
});

describe('levelling', () => {
  it('ends within one core everywhere, in the fewest moves', () => {
    const property = fc.property(clusters({ troubled: false }), (cluster) => {
      const { changes } = finish(balance({ cluster, inFlight: [] }));
      const fullestFirst = Object.values(coresByNode(cluster)).sort((a, b) => b - a);
      const total = allReplicas(cluster).length;
      const level = fullestFirst.map((_, rank) => Math.ceil((total - rank) / fullestFirst.length));
      expect(Object.values(coresByNode(after(cluster, changes))).sort((a, b) => b - a)).toEqual(level.map(Math.abs));
      expect(changes).toHaveLength(
        fullestFirst.reduce((moves, cores, rank) => moves + Math.max(0, cores - byId(level, rank)), 0),
      );
    });
    fc.assert(property, SEEDED);
  });

  it('plans nothing more once its plan is in flight or done', () => {
    const property = fc.property(clusters({ troubled: false }), (cluster) => {
      const nodes = lastNodes(cluster);
      for (const planner of [balance, fillNodes]) {
        const { changes } = finish(planner({ cluster, inFlight: [] }, nodes));
        expect(finish(planner({ cluster, inFlight: changes }, nodes)).changes).toEqual([]);
        expect(finish(planner({ cluster: after(cluster, changes), inFlight: [] }, nodes)).changes).toEqual([]);
      }
    });
    fc.assert(property, SEEDED);
  });
});
