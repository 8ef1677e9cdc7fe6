import type { ChangeInFlight, ReplicaChange, Unplaced } from '../../cluster/change.ts';
import type { Cluster, Collection, ReplicaType, Shard, ShardRef } from '../../cluster/cluster.ts';
import { builtInModel } from '../built-ins.ts';
import { Judge } from '../checks/judge.ts';
import { byId, typeId, typeName } from '../ledger/ids.ts';
import { applyInFlight } from '../ledger/in-flight.ts';
import { Inventory } from '../ledger/inventory.ts';
import { Layout } from '../ledger/layout.ts';
import { Ledger } from '../ledger/ledger.ts';
import type { Model, Ranking } from '../model.ts';
import { wordNoTarget } from '../objection.ts';
import { NodeClasses } from '../search/node-classes.ts';
import { TargetFinder } from '../search/target-finder.ts';
import { Pace, type Work } from '../work.ts';

export interface PlanRequest {
  readonly cluster: Cluster;
  readonly inFlight: readonly ChangeInFlight[];
  /** The collections whose replicas may be changed. The others still count. Default: all. */
  readonly includes?: (collection: Collection) => boolean;
  /** Narrows `includes` to some of the collections' shards. Default: all. */
  readonly includesShard?: (shard: Shard) => boolean;
  /** Caps the open-ended plans, `fillNodes`, `fixViolations` and `balance`. */
  readonly maxOperations?: number;
  /** Default: the built-in rules and preferences alone. */
  readonly model?: Model;
  /** For `whyRefused`: the other changes of the same `swap`, whether waiting, under way or done. */
  readonly together?: readonly ChangeInFlight[];
}

export interface Placement {
  /** Each is allowed once those before it are in flight or done. */
  readonly changes: ReplicaChange[];
  readonly unplaced: Unplaced[];
}

export type ReplicaOfShard = ShardRef & { readonly type: ReplicaType };

/** What recording a change or wording a failure costs, in the steps of `Pace`. */
const STEPS_PER_ENTRY = 20;

/** A plan in the making: the ledger with the changes in flight applied, and what has been decided so far. */
export class Draft {
  readonly inventory: Inventory;
  readonly ledger: Ledger;
  readonly model: Model;
  readonly judge: Judge;
  readonly classes: NodeClasses;
  readonly pace = new Pace();
  readonly placement: Placement = { changes: [], unplaced: [] };
  /** The recorded replicas that changes in flight involve. No plan touches them. */
  readonly busy: ReadonlySet<number>;

  private readonly included: readonly boolean[];
  private readonly includesShard: PlanRequest['includesShard'];
  private readonly finders = new Map<Ranking, TargetFinder>();

  /** The constructor, with pauses while it reads a picture that no earlier plan has seen. */
  static *open(request: PlanRequest, leavingNodes?: ReadonlySet<string>): Work<Draft> {
    yield* Layout.read(request.cluster);
    return new Draft(request, leavingNodes);
  }

  constructor(request: PlanRequest, leavingNodes: ReadonlySet<string> = new Set()) {
    this.inventory = new Inventory(request.cluster);
    this.ledger = new Ledger(this.inventory);
    this.busy = applyInFlight(this.ledger, request.inFlight);
    this.model = request.model ?? builtInModel(request.cluster);
    this.judge = new Judge(this.ledger, this.model.constraints, leavingNodes);
    this.classes = new NodeClasses(this.inventory, this.judge);
    this.includesShard = request.includesShard;
    this.included = this.inventory.collections.map((collection) => request.includes?.(collection) ?? true);
    this.pace.spend(this.ledger.size);
  }

  includes(shard: number): boolean {
    if (!this.included[this.inventory.collectionOf(shard)]) return false;
    return this.includesShard?.(this.inventory.shard(shard)) ?? true;
  }

  /** A replica that is down or recovering may be somebody's unfinished work. */
  mayMove(replica: number): boolean {
    const { inventory, ledger } = this;
    if (replica >= inventory.replicaCount || this.busy.has(replica)) return false;
    const shard = ledger.shardOf(replica);
    return this.includes(shard) && inventory.isActive(replica) && inventory.whyNoCopy(shard) === undefined;
  }

  /** `NONE` when every node refuses. */
  bestTarget(shard: number, type: number, from: number): number {
    const ranking = this.rankingFor(shard);
    let finder = this.finders.get(ranking);
    if (!finder) {
      finder = new TargetFinder(this.ledger, this.judge, this.classes, ranking, this.pace);
      this.finders.set(ranking, finder);
    }
    return finder.find(shard, type, from);
  }

  add(shard: number, type: number, target: number, reason: string): void {
    const { collection, name } = this.inventory.shard(shard);
    const targetNode = byId(this.inventory.nodes, target);
    this.ledger.add(shard, type, target);
    this.record({ action: 'ADDREPLICA', collection, shard: name, type: typeName(type), targetNode, reason });
  }

  move(replica: number, target: number, reason: string): void {
    const { collection, shard, type, name, node: sourceNode } = this.inventory.replica(replica);
    const targetNode = byId(this.inventory.nodes, target);
    this.ledger.move(replica, target);
    this.record({ action: 'MOVEREPLICA', collection, shard, type, replica: name, sourceNode, targetNode, reason });
  }

  leaveUnplaced({ collection, shard, type }: ReplicaOfShard, message: string): void {
    this.placement.unplaced.push({ collection, shard, type, message });
    this.pace.spend(STEPS_PER_ENTRY);
  }

  /** Reports a replica for which `bestTarget` found nothing, with every node's reason. */
  leaveWithoutTarget(wanted: ReplicaOfShard, from: number): void {
    const refusals = this.judge.refusals(this.inventory.shardId(wanted), typeId(wanted.type), from);
    this.pace.spend(this.inventory.nodes.length * this.judge.checks.length);
    this.leaveUnplaced(wanted, wordNoTarget(wanted, refusals));
  }

  rankingFor(shard: number): Ranking {
    return this.model.collectionRankings?.get(this.inventory.shard(shard).collection) ?? this.model.ranking;
  }

  private record(change: ReplicaChange): void {
    this.placement.changes.push(change);
    this.pace.spend(STEPS_PER_ENTRY);
  }
}
