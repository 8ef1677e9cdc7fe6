import type { ReplicaChip } from '../../responses/overview.ts';
import type { Status } from '../../responses/status.ts';
import { percent } from '../format.ts';

export type ChipSize = 'labelled' | 'dot';

interface ChipsProps {
  readonly replicas: readonly ReplicaChip[];
  readonly size: ChipSize;
  readonly operations?: Status['operations'] | undefined;
  readonly onReplica?: ((chip: ReplicaChip) => void) | undefined;
}

/** Colour shows health, shape shows type, and the label says both. */
export function Chips({ replicas, size, operations = [], onReplica }: ChipsProps) {
  const copies = new Map(operations.filter(({ phase }) => phase === 'copying').map(({ core, copy }) => [core, copy]));
  const Tag = onReplica ? 'button' : 'span';
  return (
    <div class={`chips ${size}`}>
      {replicas.map((chip) => {
        const { collection, shard, core, type, health, leader } = chip;
        const copy = copies.get(core);
        const done = copy ? percent(copy.doneBytes, copy.totalBytes) : 0;
        const isCopy = copies.has(core) && health !== 'lost';
        const label = `${collection}/${shard}, ${type}, ${isCopy ? `being copied, ${done}%` : health}${leader ? ', leader' : ''}`;
        return (
          <Tag
            key={core}
            class={`chip ${isCopy ? 'copying' : health} ${type.toLowerCase()}${leader ? ' leader' : ''}`}
            style={isCopy ? { '--done': `${done}%` } : undefined}
            title={label}
            aria-label={label}
            tabIndex={onReplica && -1}
            onClick={onReplica && (() => onReplica(chip))}
          >
            {size === 'labelled' && `${leader ? '★ ' : ''}${collection}/${shard}${type === 'NRT' ? '' : ` ${type}`}`}
          </Tag>
        );
      })}
    </div>
  );
}
