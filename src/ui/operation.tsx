import type { Operation } from '../operations/operation.ts';
import { shortName } from './format.ts';

const VERBS: Record<string, string> = {
  ADDREPLICA: 'Add',
  MOVEREPLICA: 'Move',
  DELETEREPLICA: 'Delete',
  REBUILDREPLICA: 'Rebuild',
  REJOINELECTION: 'Restart the election of',
  RESCUESHARD: 'Rescue',
  SPLITSHARD: 'Split',
  DELETESHARD: 'Delete shard',
  MOVELEADER: 'Move the lead of',
} satisfies Record<Operation['action'], string>;

/** The history may hold kinds of operation that a later release added. */
type Shown = Record<'action' | 'collection' | 'shard', string> &
  Partial<Record<'type' | 'sourceNode' | 'targetNode' | 'fromNode' | 'toNode', string>>;

export function OperationTitle({ operation }: { operation: Shown }) {
  const { type = 'NRT', sourceNode = operation.fromNode, targetNode = operation.toNode } = operation;
  const from = sourceNode && `from ${shortName(sourceNode)}`;
  const to = targetNode && `${from ? 'to' : 'on'} ${shortName(targetNode)}`;
  return (
    <span>
      {VERBS[operation.action] ?? operation.action}{' '}
      <b>
        {operation.collection}/{operation.shard}
      </b>{' '}
      {[type !== 'NRT' && `(${type})`, from, to].filter(Boolean).join(' ')}
    </span>
  );
}

/** `total` counts those that the daemon left out too. */
export function OperationList({ operations, total }: { operations: readonly Operation[]; total: number }) {
  return (
    <ol class="rows scrolls" tabIndex={0}>
      {operations.map((operation, index) => (
        <li key={index}>
          <OperationTitle operation={operation} />
          <small>{operation.reason}</small>
        </li>
      ))}
      {total > operations.length && (
        <li>
          <small>And {total - operations.length} more.</small>
        </li>
      )}
    </ol>
  );
}
