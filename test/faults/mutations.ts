/** A safety check, and the edit that removes it. */
export interface Mutation {
  readonly check: string;
  /** Under `src/`. */
  readonly file: string;
  readonly from: string;
  readonly to: string;
}

const mutation = (check: string, file: string, from: string, to = ''): Mutation => ({ check, file, from, to });
const SAFETY = 'operations/safety.ts';
const MOVE_LEADER = 'operations/move-leader/kind.ts';

export const MUTATIONS: readonly Mutation[] = [
  mutation(
    'capacity: unknown load keeps the count',
    'capacity/load-ahead.ts',
    'doubts: unknown.length > 0',
    'doubts: false',
  ),
  mutation(
    '1: another replica remains',
    SAFETY,
    'if (remaining.length === 0) return ',
    'if (remaining.length === 0) return undefined; else void ',
  ),
  mutation('1: it answers', SAFETY, 'staying.some(({ core }) => probes.has(core))', 'staying.length > 0'),
  mutation(
    '1: it is up to date',
    SAFETY,
    'isUsable(view, replica) && isUpToDate(view, replica)',
    'isUsable(view, replica)',
  ),
  mutation('1: it can lead', SAFETY, 'replica !== except && canLead(replica) &&', 'replica !== except &&'),
  mutation(
    '2: the replacement is usable',
    'operations/replica/deleting.ts',
    '!isCurrent(view, copy) || !seen.probes.has(copy.core)',
    'false',
  ),
  mutation('2: a move keeps the type', 'operations/replica/checking.ts', 'operation.type === source.type &&'),
  mutation('2: a move keeps the properties', 'operations/replica/deleting.ts', 'if (properties) return properties;'),
  mutation(
    '3: the shard has a leader',
    SAFETY,
    'isFounding(view, operation) ? undefined',
    '!usableLeader(view, view.shard) ? undefined',
  ),
  mutation('3: the leader answers', SAFETY, '!leader || !probes.has(leader.core)', '!leader'),
  mutation(
    '3: an endangered copy goes',
    'operations/replica/copying.ts',
    'copy?.leader || completeCopies(view, copy).length === 0',
    'copy?.leader',
  ),
  mutation('3: it goes even when halted', 'operations/controls.ts', "entry.phase === 'undoing' ||"),
  mutation('3: a copy that leads stays', 'operations/replica/undoing.ts', 'whyCopyStays(entry, view, copy, seen) ??'),
  mutation('4: no delete during a split', SAFETY, 'isInTransition(view.collection, view.shard)', 'false'),
  mutation('4: no add during a split', SAFETY, 'whyNoCopy(view, view.collection, view.shard)', 'undefined'),
  mutation(
    '4: only an inactive shard goes',
    'operations/delete-shard/kind.ts',
    'whyShardStays(view, seen) ??',
    "(view.shard.state === 'inactive' ? whyShardStays(view, seen) : undefined) ??",
  ),
  mutation(
    '4: its children have leaders',
    'operations/delete-shard/kind.ts',
    'whyNotReplaced(view, seen.probes)',
    'undefined',
  ),
  mutation(
    '4: its children have its documents',
    'operations/split-shard/verifying.ts',
    'missing.length > 0 && !deletesExplain(documents)',
    'false',
  ),
  mutation('5: the rules and the disk allow it', 'engine/execution/costly-facts.ts', 'whyRefused(request, change) ??'),
  mutation(
    '5: the target is live and not draining',
    'operations/replica/checking.ts',
    "if (obstacle) return refused('cannotCopy', obstacle);\n  return underRules(seen) ??",
    "if (obstacle?.includes('shard')) return refused('cannotCopy', obstacle);\n  return (/live|emptied/.test(seen.placement?.refusal ?? '') ? undefined : underRules(seen)) ??",
  ),
  mutation(
    '6: a call follows a journal write',
    'engine/execution/operation-run.ts',
    'await journal.write({ origin: this.origin, entry: step.entry });',
  ),
  mutation(
    '7: the next leader takes over',
    'engine/execution/executor.ts',
    'for (const record of records) void this.start(record, true);',
  ),
  mutation('7: not on a later collection', 'operations/entry.ts', 'view?.collection.id === entry.collectionId', 'view'),
  mutation(
    '7: a failed copy is removed',
    'operations/replica/undoing.ts',
    'if (!view || !copy) {',
    'if (!view || !copy || !view.liveNodes.has(copy.node) || seen.stalled || completeCopies(view, copy).length > 0) {',
  ),
  mutation('1: restored data stays', 'requests/creation/restore.ts', 'progress.failure?.isRefusal && isWhole', 'true'),
  mutation("1: someone else's collection stays", 'requests/creation/restore.ts', '!progress.isOwn ||'),
  mutation(
    '5: no copy before the disk is known',
    'operations/replica/checking.ts',
    'awaitRoom(entry, view, seen) ?? sendAdd',
    'sendAdd',
  ),
  mutation(
    '7: a request that holds is called off',
    'engine/control/pause-and-brake.ts',
    'failsOnHold: isRequest(origin)',
    'failsOnHold: false',
  ),
  mutation(
    '7: a failed CREATE is removed',
    'requests/creation/create.ts',
    '() => removeCollection(workflow, name)',
    'async () => undefined',
  ),
  mutation(
    '7: a withdrawn request is dropped',
    'requests/queue/queue.ts',
    'return withWithdrawn(list, id);',
    'return list;',
  ),
  mutation(
    '8: the brake',
    'engine/control/pause-and-brake.ts',
    'brake.engaged ? describeBrake(brake) : undefined',
    'undefined',
  ),
  mutation('9: before a delete', 'operations/replica/deleting.ts', 'if (evidence) return evidence;'),
  mutation(
    '9: before a hand-over',
    'operations/replica/handing-over.ts',
    'awaitEvidence(entry, view, replica, seen) ??',
  ),
  mutation('1: a chosen leader is complete', MOVE_LEADER, 'whyNotSuccessor(view, successor) ??'),
  mutation(
    '4: no move of a leader during a split',
    MOVE_LEADER,
    'isInTransition(view.collection, view.shard)',
    'false',
  ),
  mutation('9: before a move of a leader', MOVE_LEADER, 'awaitEvidence(entry, view, leader, seen) ??'),
  mutation('9: an old Solr moves a leader in a pause', MOVE_LEADER, 'awaitQuietMoment(seen) ??'),
  mutation('9: a new copy is checked', 'operations/replica/copying.ts', "comparison?.kind === 'agree'", 'true'),
  mutation(
    '9: only an operator settles a difference',
    'operations/replica/differing.ts',
    'const { trust } = seen;',
    "const trust = seen.trust ?? { replica: other.name, by: 'nobody' };",
  ),
  mutation(
    '9: an old Solr hands over in a pause',
    'operations/replica/handing-over.ts',
    '!lossyElection ||',
    '!lossyElection || true ||',
  ),
  mutation(
    '10: nothing is sent under a lock',
    'operations/locks.ts',
    'if (!holder) return step;',
    'if (!holder || wouldAct) return step;',
  ),
  mutation(
    '10: a queued call erases nothing',
    'operations/replica/deleting.ts',
    'if (mustUnload) return unload(entry, [source], deleting(operation), seen);',
    `if (mustUnload) {
      const deleteSource = nextAsyncCall(entry, 'deleteSource', seen);
      const call = { ...source, action: 'DELETEREPLICA', replica: source.name };
      return { kind: 'call', entry: { ...entry, phase: 'deleting', deleteSource }, call, requestId: deleteSource.id, note: '' };
    }`,
  ),
  mutation(
    '10: a slow check allows nothing',
    'engine/execution/operation-run.ts',
    'term.now() - checkedAt < CHECK_HOLDS_FOR_MS',
    'true',
  ),
  mutation(
    '11: a call that stays running is given up',
    'engine/execution/async-calls.ts',
    'orphanedForMs >= 0',
    'false',
  ),
  mutation(
    '11: a wait behind a backup says so',
    'operations/locks.ts',
    'if (!wouldAct && !isQueued) return step;',
    'if (!wouldAct) return step;',
  ),
  mutation(
    '9: a rebuild needs a majority',
    'operations/rebuild-replica/majority.ts',
    '2 * votes > voters.length',
    'true',
  ),
  mutation(
    '9: a rebuild compares the majority afresh',
    'operations/rebuild-replica/kind.ts',
    'isKnownToDiffer ? witnesses',
    'isKnownToDiffer ? []',
  ),
  mutation(
    '9: a rebuild stops at many shards',
    'triggers/replica-mismatch/replica-mismatch.ts',
    'count > MOST_SHARDS_REBUILT',
    'false',
  ),
  mutation(
    'rescue: no stale replica is elected unasked',
    'operations/rescue/survivors.ts',
    'isUpToDate(view, each)',
    'each',
  ),
  mutation('rescue: only an operator orders it', 'operations/rescue/rescue-shard.ts', '!seen.isRequested', 'false'),
  mutation(
    'rescue: the shard is as it was shown',
    'operations/rescue/rescue-shard.ts',
    'situationOf(view, seen.probes) !== operation.situation',
    'false',
  ),
  mutation(
    'rescue: a replica that returns ends it',
    'operations/rescue/shared-steps.ts',
    'return back && ',
    'return false && ',
  ),
  mutation('rescue: files are kept', 'operations/rescue/shared-steps.ts', 'keepFiles: true, '),
  mutation('1: it is not about to restart', SAFETY, '!view.liveNodes.get(node)?.restarting', 'node'),
  mutation('restarts: another copy answers', 'restarts/inspection.ts', '(!answers)', '(false)'),
  mutation(
    'restarts: another copy is complete',
    'restarts/obstacles.ts',
    'completeCopies(view, undefined)',
    'view.shard.replicas',
  ),
  mutation('restarts: leaders go first', 'restarts/inspection.ts', 'hasToHandOver(view, node)', 'false'),
  mutation('restarts: one node of a shard at a time', 'restarts/turns.ts', 'theirs.has(label)', 'false'),
  mutation('load: unknown load removes nothing', 'placement/cpu/extras.ts', 'load.nodes.has(each.node)', 'true'),
  mutation('load: only extras are removed', 'placement/cpu/extras.ts', 'replicas.filter(isExtra)', 'replicas'),
  mutation(
    'load: a shard keeps its own count',
    'placement/cpu/extras.ts',
    'surplusOf(left, collection, replica.type) === 0',
    'false',
  ),
  mutation(
    'provider: a stopped node is empty',
    'scaling/drains.ts',
    '(await judgeRemoval(drain, this.readReplicasOn)).safeToRemove',
    'true',
  ),
  mutation('provider: the maximum holds', 'scaling/decide.ts', 'maxNodes - owned', 'Infinity'),
  mutation(
    'provider: the journal comes first',
    'scaling/scaler.ts',
    'await this.save({ ...fleet, order: { ...order, call } });',
  ),
  mutation('provider: a call may take effect late', 'scaling/scaler.ts', 'now >= call.settlesAt', 'true'),
  mutation('provider: a stopping node stays drained', 'http/routes/node.ts', "kind === 'drains' && stopping", 'false'),
];

/** The checks whose removal few seeds notice, mostly because another check stands behind them, and the unit tests that do. */
export const CAUGHT_BY_UNIT_TESTS: Readonly<Record<string, string>> = {
  'load: unknown load removes nothing': 'test/unit/triggers/load.test.ts',
  'load: only extras are removed': 'test/unit/triggers/load.test.ts',
  'load: a shard keeps its own count': 'test/unit/triggers/load.test.ts',
  'capacity: unknown load keeps the count': 'test/unit/capacity',
  'provider: a call may take effect late': 'test/unit/scaling',
  'provider: a stopping node stays drained': 'test/unit/scaling',
  '1: it is up to date': 'test/unit/operations',
  '9: a rebuild compares the majority afresh': 'test/unit/triggers/replica-mismatch.test.ts',
  '9: a rebuild stops at many shards': 'test/unit/triggers/replica-mismatch.test.ts',
  'rescue: no stale replica is elected unasked': 'test/unit/requests/rescue',
  'rescue: only an operator orders it': 'test/unit/requests/rescue',
  'rescue: the shard is as it was shown': 'test/unit/requests/rescue',
  'rescue: a replica that returns ends it': 'test/unit/requests/rescue',
  '1: it is not about to restart': 'test/unit/restarts',
  'restarts: another copy answers': 'test/unit/restarts',
  'restarts: one node of a shard at a time': 'test/unit/restarts',
  '1: restored data stays': 'test/unit/requests/creation',
  '3: it goes even when halted': 'test/unit/operations/controls.test.ts',
  '4: no move of a leader during a split': 'test/unit/operations/move-leader.test.ts',
  '7: not on a later collection': 'test/unit/operations',
  '7: a withdrawn request is dropped': 'test/unit/requests/queue',
  '9: before a delete': 'test/unit/engine/execution/evidence.test.ts',
  '9: before a move of a leader': 'test/unit/operations/move-leader.test.ts',
  '9: an old Solr moves a leader in a pause': 'test/unit/operations/move-leader.test.ts',
  '10: a slow check allows nothing': 'test/unit/engine/execution/evidence.test.ts',
};
