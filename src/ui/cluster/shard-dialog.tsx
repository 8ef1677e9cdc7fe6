import type { ReplicaChip } from '../../responses/overview.ts';
import { explainResponse, type NodeExplanation } from '../../responses/placement.ts';
import { pathWith } from '../api.ts';
import { counted, shortName } from '../format.ts';
import { usePolled } from '../use-polled.ts';
import { Badge, Dialog, Failure } from '../widgets.tsx';

const MOST_NAMED = 12;
const VERDICTS = { yes: ['ok', 'can'], notNow: ['warning', 'not now'], never: ['muted', 'never'] } as const;

/** Why each node can or cannot take one more replica. Nodes that give the same answer share a row. */
export function ShardDialog({
  chip: { collection, shard, type },
  onClose,
}: {
  chip: ReplicaChip;
  onClose: () => void;
}) {
  const { data, error } = usePolled(explainResponse, pathWith('api/explain', { collection, shard, type }), 10_000);
  const groups = new Map<string, { verdict: NodeExplanation['verdict']; reasons: string[]; nodes: string[] }>();
  for (const { node, verdict, reasons: given } of data?.nodes ?? []) {
    const reasons = given.map(({ text }) => text.replace(node, 'It'));
    const key = JSON.stringify([verdict, reasons]);
    const group = groups.get(key) ?? { verdict, reasons, nodes: [] };
    groups.set(key, group);
    group.nodes.push(shortName(node));
  }
  return (
    <Dialog title={`${collection}/${shard}`} onClose={onClose}>
      <p>Which nodes could take one more {type} replica? Those that can are in the order of choice.</p>
      <Failure error={error} />
      <ul class="rows">
        {[...groups].map(([key, { verdict, reasons, nodes }]) => (
          <li key={key}>
            <span>
              <Badge tone={VERDICTS[verdict][0]}>{VERDICTS[verdict][1]}</Badge> {nodes.slice(0, MOST_NAMED).join(', ')}
            </span>
            {nodes.length > MOST_NAMED && (
              <details>
                <summary>and {counted(nodes.length - MOST_NAMED, 'more node')}</summary>
                <small>{nodes.slice(MOST_NAMED).join(', ')}</small>
              </details>
            )}
            {reasons.map((text) => (
              <small key={text}>{text}</small>
            ))}
          </li>
        ))}
      </ul>
    </Dialog>
  );
}
