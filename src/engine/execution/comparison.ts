import type { Instant, Replica } from '../../cluster/cluster.ts';
import { messageOf } from '../../lib/errors.ts';
import type { Comparison, ComparisonRequest } from '../../operations/observation.ts';
import type { Clock } from '../../ports/runtime.ts';
import type { Fingerprint, Solr } from '../../ports/solr.ts';

const ROUND_EVERY_MS = 250;
/** An update reaches every replica well within this, so a difference that lasts longer is real. */
const IN_FLIGHT_MS = 5000;
const GIVE_UP_AFTER_MS = 12_000;

const AGREE: Comparison = { kind: 'agree' };
const WORST_FIRST: readonly Comparison['kind'][] = ['differ', 'notYet', 'cannotTell', 'agree'];

export interface ComparisonPorts {
  readonly solr: Solr;
  readonly clock: Clock;
  /** Aborts when the answer is no longer wanted. */
  readonly signal: AbortSignal;
}

interface Side {
  readonly replica: Replica;
  /** Of its whole index, when the comparison began. */
  readonly whole: Fingerprint;
}

class NoFingerprint extends Error {}

/** Compares indexes while they take updates, and commits nothing. Never rejects. */
export async function compareIndexes(
  { replica, others, test }: ComparisonRequest,
  ports: ComparisonPorts,
): Promise<Comparison> {
  const sideOf = async (each: Replica) => ({ replica: each, whole: await fingerprintOf(each, ports) });
  // Only an NRT replica, or a leader, indexes updates as they come. The others copy their leader's commits.
  const indexesItself = ({ type, leader }: Replica) => type === 'NRT' || leader;
  const subject = sideOf(replica);
  subject.catch(() => undefined);

  async function compareWith(other: Replica): Promise<Comparison> {
    if (other.type === 'PULL') return awaitCommit(await subject, other, ports);
    const [a, b] = await Promise.all([subject, sideOf(other)]);
    if (a.whole.hash === b.whole.hash && a.whole.documents === b.whole.documents) return AGREE;
    if (test === 'count') return a.whole.documents > b.whole.documents ? compareCounts(a, b, ports) : AGREE;
    if (!indexesItself(replica) || !indexesItself(other)) return compareLogs(a, b, ports);
    const { newestVersion } = test === 'same' && b.whole.newestVersion > a.whole.newestVersion ? b.whole : a.whole;
    return compareUpTo(newestVersion, a, b, ports);
  }

  const outcomes = await Promise.all(others.map((other) => compareWith(other).catch(failureOf)));
  return outcomes.sort((a, b) => WORST_FIRST.indexOf(a.kind) - WORST_FIRST.indexOf(b.kind))[0] ?? AGREE;
}

/** With the uncommitted ones, where the core gives a fingerprint. Undefined when it does not answer. */
export async function countDocuments(
  solr: Pick<Solr, 'fingerprint' | 'describeCore'>,
  replica: Replica,
): Promise<number | undefined> {
  try {
    const fingerprint = replica.type === 'PULL' ? undefined : await solr.fingerprint(replica);
    return (fingerprint ?? (await solr.describeCore(replica))).documents;
  } catch {
    return undefined;
  }
}

function failureOf(error: unknown): Comparison {
  return { kind: error instanceof NoFingerprint ? 'cannotTell' : 'notYet', cause: messageOf(error) };
}

async function fingerprintOf(replica: Replica, { solr }: ComparisonPorts, maxVersion?: bigint): Promise<Fingerprint> {
  const fingerprint = await solr.fingerprint(replica, maxVersion);
  if (!fingerprint) throw new NoFingerprint(`${replica.node} gives no fingerprint of its index`);
  return fingerprint;
}

function differ(a: Side, b: Side): Comparison {
  const counted = ({ replica: { name, node }, whole: { documents } }: Side) => ({ name, node, documents });
  return { kind: 'differ', difference: [counted(a), counted(b)] };
}

/** Calls `round` until it decides. Undefined when it has not after `GIVE_UP_AFTER_MS`. */
async function inRounds(
  { clock, signal }: ComparisonPorts,
  round: (sinceMs: number) => Promise<Comparison | undefined>,
): Promise<Comparison | undefined> {
  const startedAt = clock.now();
  // Large indexes take seconds for each round, and a difference shows only over several.
  for (let count = 0; !signal.aborted && (count < 4 || clock.now() - startedAt < GIVE_UP_AFTER_MS); count++) {
    const outcome = await round(clock.now() - startedAt);
    if (outcome) return outcome;
    await clock.sleep(ROUND_EVERY_MS, signal);
  }
  return undefined;
}

/**
 * New documents have higher versions, so they do not disturb this. Overwrites and deletes do: they take documents out
 * of both fingerprints, a moment apart. So the replicas agree if they were ever seen in the same state. They differ if
 * the gap between them stays the same, or if one still has more documents than the other had a while ago.
 */
async function compareUpTo(version: bigint, a: Side, b: Side, ports: ComparisonPorts): Promise<Comparison> {
  const rounds: { at: Instant; ofA: Fingerprint; ofB: Fingerprint }[] = [];
  const gapOf = ({ ofA, ofB }: (typeof rounds)[number]) => BigInt.asUintN(64, ofA.hash - ofB.hash);
  const outcome = await inRounds(ports, async (at) => {
    const [ofA, ofB] = await Promise.all([
      fingerprintOf(a.replica, ports, version),
      fingerprintOf(b.replica, ports, version),
    ]);
    const latest = { at, ofA, ofB };
    rounds.push(latest);
    if (rounds.some((round) => round.ofA.hash === ofB.hash || round.ofB.hash === ofA.hash)) return AGREE;
    const earlier = rounds.filter((round) => at - round.at >= IN_FLIGHT_MS);
    const isSteady = earlier.some((round) => gapOf(round) === gapOf(latest));
    // Updates that were under way at the start may still have raised the first counts.
    const isAhead = earlier.some(
      (round) =>
        round.at >= IN_FLIGHT_MS / 2 && (ofA.documents > round.ofB.documents || ofB.documents > round.ofA.documents),
    );
    return isSteady || isAhead ? differ(a, b) : undefined;
  });
  return outcome ?? { kind: 'cannotTell', cause: 'overwrites and deletes never leave the shard still' };
}

/** A TLOG follower counts only what its leader has committed, so a surplus has to last. */
async function compareCounts(a: Side, b: Side, ports: ComparisonPorts): Promise<Comparison> {
  await ports.clock.sleep(IN_FLIGHT_MS, ports.signal);
  const [ofA, ofB] = await Promise.all([fingerprintOf(a.replica, ports), fingerprintOf(b.replica, ports)]);
  return ofA.documents > ofB.documents ? differ({ ...a, whole: ofA }, { ...b, whole: ofB }) : AGREE;
}

/** `b` has the documents of `a` if it has a's commit, or a later one, and has logged the updates since. */
async function compareLogs(a: Side, b: Side, ports: ComparisonPorts): Promise<Comparison> {
  const { solr } = ports;
  const added = (await solr.recentUpdates(a.replica)).filter((version) => version > b.whole.newestVersion);
  const commit = await awaitCommit(a, b.replica, ports);
  if (commit.kind !== 'agree') return commit;
  const outcome = await inRounds(ports, async (sinceMs) => {
    const logged = (await solr.recentUpdates(b.replica)).map((version) => (version < 0n ? -version : version));
    // The log reaches back only so far.
    const oldest = logged.at(-1) ?? 0n;
    if (added.every((version) => version < oldest || logged.includes(version))) return AGREE;
    return sinceMs >= IN_FLIGHT_MS ? differ(a, b) : undefined;
  });
  return outcome ?? { kind: 'notYet', cause: 'the comparison was cut short' };
}

async function awaitCommit({ replica, whole }: Side, other: Replica, ports: ComparisonPorts): Promise<Comparison> {
  // An index without documents is not copied, and keeps a version of its own.
  if (whole.documents === 0) return AGREE;
  const wanted = await ports.solr.indexVersion(replica);
  if (wanted === 0) return { kind: 'cannotTell', cause: `${replica.node} gives no version of its index` };
  const outcome = await inRounds(ports, async () =>
    (await ports.solr.indexVersion(other)) >= wanted ? AGREE : undefined,
  );
  return outcome ?? { kind: 'notYet', cause: `the replica on ${other.node} has an older commit` };
}
