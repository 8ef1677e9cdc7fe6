import { useState } from 'preact/hooks';
import type { Overview, ReplicaChip } from '../../responses/overview.ts';
import { Empty, Filter, Panel } from '../widgets.tsx';
import { NodeDialog } from './node-dialog.tsx';
import { Legend, NodeMap } from './node-map.tsx';
import { Problems, Risks, ViolationList } from './problems.tsx';
import { ShardDialog } from './shard-dialog.tsx';
import { Work } from './work.tsx';

interface ClusterViewProps {
  readonly overview: Overview;
  readonly collection: string | undefined;
  readonly onFilter: (collection: string | undefined) => void;
}

export function ClusterView({ overview, collection, onFilter }: ClusterViewProps) {
  const { status, layout, violations } = overview;
  const [node, setNode] = useState<string>();
  const [chip, setChip] = useState<ReplicaChip>();
  // A chosen collection that has been deleted stays listed, so that the choice can be undone.
  const names = [...new Set([...(layout?.collections ?? []), ...(collection === undefined ? [] : [collection])])];
  const filter = <Filter label="Collection" names={names} chosen={collection} onChoose={onFilter} />;
  return (
    <div class="columns">
      <div class="side">
        <Problems status={status} />
        <Work overview={overview} />
        <Risks risks={overview.risks} />
        {violations.count > 0 && (
          <Panel title="Violations">
            <ViolationList violations={violations} />
          </Panel>
        )}
      </div>
      <Panel title="Nodes" tools={filter}>
        {!layout && (
          <Empty>
            The cluster’s state is not known. Check that this instance can reach ZooKeeper, and that Solr has started.
          </Empty>
        )}
        {layout?.nodes.length === 0 && (
          <Empty>No Solr node is live. Start one, or check the chroot in --zk-host.</Empty>
        )}
        {layout && layout.nodes.length > 0 && (
          <>
            {layout.collections.length === 0 && (
              <Empty>There is no collection yet. Create one, and its replicas appear here.</Empty>
            )}
            <NodeMap
              nodes={layout.nodes}
              status={status}
              isFiltered={collection !== undefined}
              onNode={setNode}
              onReplica={setChip}
            />
            <Legend nodes={layout.nodes} />
          </>
        )}
      </Panel>
      {node !== undefined && <NodeDialog name={node} onReplica={setChip} onClose={() => setNode(undefined)} />}
      {chip && <ShardDialog chip={chip} onClose={() => setChip(undefined)} />}
    </div>
  );
}
