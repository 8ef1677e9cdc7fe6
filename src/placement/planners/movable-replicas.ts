import { NONE } from '../ledger/ids.ts';
import { anyObjects, ClassReach } from '../search/class-reach.ts';
import { effortSteps } from '../search/effort.ts';
import { FIXED, ReplicasByNode } from '../search/replicas-by-node.ts';
import type { Work } from '../work.ts';
import type { Draft } from './draft.ts';

/** The answer when no node of the target's class could take anything from the source. */
export const NOTHING_FOR_CLASS = -2;

/** The effort of sending on a replica that moves anyway. */
const MOVING = -1;

/** For disk, a smaller index is not worth a move, nor is one that all but swaps the two nodes' places. */
const LEAST_USEFUL_BYTES = 2 ** 20;
const MOST_OF_GAP = 0.9;
/** A leader goes for disk only when it closes this much more of the gap than a follower would. */
const LEADER_HANDICAP = 1.05;

interface Terms {
  /** A replica that has moved may be sent on to another node. */
  readonly mayRedirect: boolean;
  /** Sizes are those that the ledger books, instead of those that are copied. */
  readonly levelsDisk: boolean;
}

/** What each node could give up to even out load, and how much each of those moves would disturb. */
export class MovableReplicas {
  private readonly held: ReplicasByNode;
  private readonly reach: ClassReach;
  /** By collection: how many more replicas the source holds than the target. All 0 between calls. */
  private readonly surplus: Int32Array;

  private constructor(
    private readonly draft: Draft,
    private readonly terms: Terms,
  ) {
    const { inventory, ledger } = draft;
    const meanCores = Math.ceil(ledger.size / inventory.nodes.length);
    this.held = new ReplicasByNode(ledger.cores.map((cores) => Math.max(cores, meanCores)));
    this.reach = new ClassReach(draft);
    this.surplus = new Int32Array(inventory.collections.length);
  }

  static *survey(draft: Draft, terms: Terms): Work<MovableReplicas> {
    const movable = new MovableReplicas(draft, terms);
    if (!terms.levelsDisk) yield* draft.inventory.sizes.readLeaders(draft.pace);
    for (let shard = 0; shard < draft.inventory.shardCount; shard++) {
      movable.surveyShard(shard);
      if (draft.pace.isPauseDue()) yield;
    }
    return movable;
  }

  private surveyShard(shard: number): void {
    const { inventory, ledger, busy, pace } = this.draft;
    const mayMove = this.draft.includes(shard) && inventory.whyNoCopy(shard) === undefined;
    const bytes = mayMove ? this.bytesOf(shard) : 0;
    if (mayMove) this.reach.survey(shard);
    const sizeEffort = effortSteps(bytes, false);
    const collection = inventory.collectionOf(shard);
    for (let replica = ledger.firstOf(shard); replica !== NONE; replica = ledger.nextOf(replica)) {
      pace.spend(8);
      const node = ledger.nodeOf(replica);
      if (node === NONE) continue;
      // A replica that is down or recovering may be somebody's unfinished work.
      const mayBeMoved = mayMove && inventory.isActive(replica) && !busy.has(replica);
      const effort = mayBeMoved ? sizeEffort + Number(inventory.isLeader(replica)) : FIXED;
      this.held.add(node, replica, collection, effort, bytes);
    }
  }

  /** False when the source has nothing for any node of the target's class. */
  mayGive(source: number, target: number): boolean {
    return this.leastEffortOn(source) !== FIXED && this.reach.mayReach(source, target);
  }

  leastEffortOn(node: number): number {
    return this.held.leastEffortOn(node);
  }

  /**
   * The replica to move for cores, of those up to `mostBytes` that no rule objects to, soft ones included: the least
   * effort, then the collection that is most unevenly shared between the two nodes, then the fewest bytes.
   * Else `NONE` or `NOTHING_FOR_CLASS`.
   */
  easiest(source: number, target: number, mostBytes: number): number {
    const { replicas, collections, efforts, bytes: sizes } = this.held;
    const leastEffort = this.leastEffortOn(source);
    if (leastEffort === FIXED) return NOTHING_FOR_CLASS;
    if (this.held.leastBytesOn(source) > mostBytes) return NONE;
    const start = this.held.startOf(source);
    const end = this.held.endOf(source);
    this.draft.pace.spend(end - start);
    let isWeighed = false;
    let best = NONE;
    let bestEffort = FIXED;
    let bestCollection = NONE;
    let bestBytes = 0;
    // One of the easiest usually passes, and trying those first saves judging the rest.
    for (let pass = 0; pass < 2 && best === NONE; pass++) {
      for (let index = start; index < end; index++) {
        const effort = efforts[index] ?? FIXED;
        if (effort === FIXED || effort > bestEffort || (effort === leastEffort) !== (pass === 0)) continue;
        const collection = collections[index] ?? NONE;
        const bytes = sizes[index] ?? 0;
        if (effort === bestEffort) {
          if (!isWeighed) this.weigh(source, target, 1);
          isWeighed = true;
          const lead = (this.surplus[collection] ?? 0) - (this.surplus[bestCollection] ?? 0);
          if ((lead || bestBytes - bytes) <= 0) continue;
        }
        const replica = replicas[index] ?? NONE;
        if (bytes > mostBytes || !this.isWelcome(replica, source, target)) continue;
        best = replica;
        bestEffort = effort;
        bestCollection = collection;
        bestBytes = bytes;
      }
    }
    if (isWeighed) this.weigh(source, target, -1);
    return best !== NONE || this.hasAnyForClass(source, target) ? best : NOTHING_FOR_CLASS;
  }

  /**
   * The replica to move for disk: the least effort that brings the nodes closer than `leastGapBytes`, or failing that
   * the one that brings them closest. Else `NONE` or `NOTHING_FOR_CLASS`.
   */
  bestFit(source: number, target: number, gapBytes: number, leastGapBytes: number): number {
    const { replicas, efforts, bytes: sizes } = this.held;
    if (this.leastEffortOn(source) === FIXED) return NOTHING_FOR_CLASS;
    const mostBytes = MOST_OF_GAP * gapBytes;
    if (this.held.leastBytesOn(source) > mostBytes) return NONE;
    const start = this.held.startOf(source);
    const end = this.held.endOf(source);
    this.draft.pace.spend(end - start);
    if (!this.hasAnyForClass(source, target)) return NOTHING_FOR_CLASS;
    let best = NONE;
    let bestScore = 0;
    for (let index = start; index < end; index++) {
      const effort = efforts[index] ?? FIXED;
      const bytes = sizes[index] ?? 0;
      if (effort === FIXED || bytes < LEAST_USEFUL_BYTES || bytes > mostBytes) continue;
      const gapLeft = Math.abs(gapBytes - 2 * bytes);
      const closedShare = 1 - gapLeft / gapBytes;
      // Those that level the nodes score above 1, the others below.
      const score =
        gapLeft < leastGapBytes
          ? FIXED - effort - bytes / gapBytes
          : closedShare / (effort % 2 === 1 ? LEADER_HANDICAP : 1);
      const replica = replicas[index] ?? NONE;
      if (score <= bestScore || !this.isWelcome(replica, source, target)) continue;
      best = replica;
      bestScore = score;
    }
    return best;
  }

  /** To be called once the ledger shows the move. */
  moved(replica: number, source: number, target: number): void {
    this.held.remove(source, replica);
    const { inventory, ledger } = this.draft;
    const shard = ledger.shardOf(replica);
    const bytes = this.bytesOf(shard);
    this.reach.moved(shard, source, target);
    let effort = this.terms.mayRedirect ? MOVING : FIXED;
    if (target === inventory.replicaNode[replica]) effort = effortSteps(bytes, inventory.isLeader(replica));
    this.held.add(target, replica, inventory.collectionOf(shard), effort, bytes);
  }

  private bytesOf(shard: number): number {
    const { inventory } = this.draft;
    return this.terms.levelsDisk ? inventory.bytesOf(shard) : inventory.sizes.copiedBytes(shard);
  }

  private hasAnyForClass(source: number, target: number): boolean {
    const { ledger, classes } = this.draft;
    const { replicas, efforts } = this.held;
    for (let index = this.held.startOf(source); index < this.held.endOf(source); index++) {
      if (efforts[index] === FIXED) continue;
      const replica = replicas[index] ?? NONE;
      const shard = ledger.shardOf(replica);
      if (!anyObjects(classes.checksOf(shard).perClass, shard, ledger.typeOf(replica), source, target)) return true;
    }
    return false;
  }

  private isWelcome(replica: number, source: number, target: number): boolean {
    const { ledger, classes } = this.draft;
    const shard = ledger.shardOf(replica);
    const type = ledger.typeOf(replica);
    const { perClass, perNode } = classes.checksOf(shard);
    return !anyObjects(perClass, shard, type, source, target) && !anyObjects(perNode, shard, type, source, target);
  }

  private weigh(source: number, target: number, sign: number): void {
    this.held.countCollections(source, this.surplus, sign);
    this.held.countCollections(target, this.surplus, -sign);
  }
}
