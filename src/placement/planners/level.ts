import type { ReplicaChange } from '../../cluster/change.ts';
import { CpuBounds } from '../cpu/bounds.ts';
import { keepingLevel } from '../cpu/keep-level.ts';
import { levelCpu } from '../cpu/level-cpu.ts';
import { byId, NONE } from '../ledger/ids.ts';
import { Gauge } from '../search/gauge.ts';
import type { Work } from '../work.ts';
import { Draft, type Placement, type PlanRequest } from './draft.ts';
import { Round, type Levelling } from './level-round.ts';
import { MovableReplicas } from './movable-replicas.ts';
import { inSequence } from './sequence.ts';

/** Moves replicas onto these nodes, and onto no other, until no fuller node can spare one. */
export function levelOnto(request: PlanRequest, nodes: readonly string[]): Work<Placement> {
  return level(request, new Set(nodes), (draft) => {
    // Whoever asks for a node to be filled wants replicas on it, whatever the preferences can predict.
    const gauges = [...Gauge.of(draft)];
    return gauges.length > 0 ? gauges : [new Gauge(draft, 'cores', 0)];
  });
}

/** Levels all nodes by the first preference, then by the next as far as that does the first no harm. CPU, where it is kept level, comes first. */
export function* balance(request: PlanRequest): Work<Placement> {
  const byPreferences = (each: PlanRequest) => level(each, each.cluster.liveNodes, (draft) => [...Gauge.of(draft)]);
  if (!request.cluster.load?.isLevelled) return yield* byPreferences(request);
  const bounds = new CpuBounds(request);
  const forCpu = (yield* levelCpu(request, { moves: true }, bounds)).filter((each) => each.action === 'MOVEREPLICA');
  const room = (request.maxOperations ?? Infinity) - forCpu.length;
  if (room <= 0) return { changes: forCpu, unplaced: [] };
  const around = { ...request, inFlight: [...request.inFlight, ...forCpu], maxOperations: Infinity };
  const kept = keepingLevel(bounds, (yield* byPreferences(around)).changes).slice(0, room);
  return { changes: [...forCpu, ...(yield* inSequence(around, kept)).changes], unplaced: [] };
}

function* level(
  request: PlanRequest,
  receivers: { has(node: string): boolean },
  gaugesOf: (draft: Draft) => readonly Gauge[],
  mayRedirect = true,
): Work<Placement> {
  const draft = yield* Draft.open(request);
  const { nodes } = draft.inventory;
  const gauges = gaugesOf(draft);
  const targets = [...nodes.keys()].filter((node) => draft.judge.isOpen(node) && receivers.has(byId(nodes, node)));
  if (targets.length === 0 || gauges.length === 0 || draft.model.forbidsBalancing) return draft.placement;

  const movable = yield* MovableReplicas.survey(draft, {
    mayRedirect,
    levelsDisk: gauges.some(({ by }) => by === 'freeBytes'),
  });
  const maxOperations = request.maxOperations ?? Infinity;
  const levelling: Levelling = { draft, movable, gauges, targets, maxOperations, moves: new Map() };
  // A round gives up on pairs of nodes that a later move can free again, so only empty rounds prove the end.
  const { changes } = draft.placement;
  for (let stage = 0, planned = NONE; stage < gauges.length; stage = planned < changes.length ? 0 : stage + 1) {
    planned = changes.length;
    yield* new Round(levelling, stage).run();
  }
  if (levelling.moves.size === changes.length) return draft.placement;

  // Some replica was sent on. Its direct way has not been judged yet.
  const direct: ReplicaChange[] = [...levelling.moves.values()];
  const listed = yield* inSequence(request, direct);
  if (listed.isWhole && listed.changes.every(({ swap }) => swap === undefined))
    return { changes: listed.changes, unplaced: [] };
  return yield* level(request, receivers, gaugesOf, false);
}
