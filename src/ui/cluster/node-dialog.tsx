import { drainsResponse } from '../../responses/orders.ts';
import { overviewResponse, type ReplicaChip } from '../../responses/overview.ts';
import { call, pathWith } from '../api.ts';
import { counted, inBytes } from '../format.ts';
import { OrderButton } from '../order-button.tsx';
import { usePolled } from '../use-polled.ts';
import { Badge, Dialog, Empty, Failure, moveFocus } from '../widgets.tsx';
import { Chips } from './chips.tsx';

interface NodeDialogProps {
  readonly name: string;
  readonly onReplica: (chip: ReplicaChip) => void;
  readonly onClose: () => void;
}

export function NodeDialog({ name, onReplica, onClose }: NodeDialogProps) {
  const { data, error } = usePolled(overviewResponse, pathWith('api/overview', { node: name }), 2000);
  const node = data?.layout?.nodes[0];
  const isDraining = data?.status.drains.some((drain) => drain.node === name);
  const path = pathWith('api/drains', { node: name });
  const disk = node?.totalDiskBytes && `${inBytes(node.usedDiskBytes ?? 0)} of ${inBytes(node.totalDiskBytes)} used`;
  return (
    <Dialog title={name} onClose={onClose}>
      <Failure error={error} />
      {data && !node && <Empty>This node has left, and holds nothing.</Empty>}
      {node && (
        <div class="details" onKeyDown={moveFocus}>
          <p>
            <Badge tone={node.live ? 'ok' : 'alert'}>{node.live ? 'live' : 'not live'}</Badge>{' '}
            {[node.zone !== null && `Zone ${node.zone}`, counted(node.cores, 'replica'), disk]
              .filter(Boolean)
              .join(' · ')}
          </p>
          {node.replicas && (
            <Chips replicas={node.replicas} size="labelled" operations={data.status.operations} onReplica={onReplica} />
          )}
          <footer>
            {isDraining && <DrainVerdict path={path} />}
            {isDraining ? (
              <OrderButton
                key="cancel"
                label="Cancel drain"
                question={`Stop draining ${name}?`}
                consequence="It may take replicas again. Nothing is moved back."
                send={() => call('DELETE', path)}
              />
            ) : (
              <OrderButton
                key="drain"
                label="Drain"
                question={`Drain ${name}?`}
                consequence={`Its ${counted(node.cores, 'replica')} will be moved to other nodes, and it takes no new ones.`}
                send={() => call('POST', path)}
              />
            )}
          </footer>
        </div>
      )}
    </Dialog>
  );
}

function DrainVerdict({ path }: { path: string }) {
  const { data, error } = usePolled(drainsResponse, path, 2000);
  const isSafe = !error && data?.drains[0]?.safeToRemove;
  return isSafe ? (
    <Badge tone="ok">empty, and safe to remove</Badge>
  ) : (
    <Badge tone="warning">draining: do not remove it yet</Badge>
  );
}
