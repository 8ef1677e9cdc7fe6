import { z } from 'zod';
import { withDraining, type Cluster } from '../../cluster/cluster.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { Store } from '../../ports/store.ts';
import { recordFormat } from '../../store/records.ts';
import { SharedRecord } from '../../store/shared-record.ts';

const mark = z.object({ node: z.string(), by: z.string(), since: z.number() });
const drain = mark.extend({
  /** Noted by the leader: it knows of the drain, and nothing under way can put a replica on the node. */
  sealed: z.boolean().optional(),
  /** Noted by the leader: when the node left, so that the drain is over once it is live again. */
  leftAt: z.number().optional(),
});
export type Drain = z.infer<typeof drain>;
const maintenance = mark.extend({ until: z.number() });
export type Maintenance = z.infer<typeof maintenance>;

const nodeMarks = z.object({ drains: z.array(drain), maintenance: z.array(maintenance) });
/** What operators have said about single nodes. */
export type NodeMarks = z.infer<typeof nodeMarks>;
export type NodeMarksRecord = SharedRecord<NodeMarks>;

export const NO_MARKS: NodeMarks = { drains: [], maintenance: [] };

export function nodeMarksRecord(store: Store): NodeMarksRecord {
  return new SharedRecord<NodeMarks>(store, {
    path: ['nodes'],
    label: 'The record of drains and maintenance (/autoscaler/nodes)',
    format: recordFormat(1, nodeMarks),
    empty: NO_MARKS,
  });
}

export function drainsInForce({ drains }: NodeMarks, { liveNodes }: Pick<Cluster, 'liveNodes'>): Drain[] {
  return drains.filter(({ node, leftAt }) => leftAt === undefined || !liveNodes.has(node));
}

/** The source, with the marks in its pictures and shard views. Without readable marks there is no picture. */
export function withNodeMarks(source: ClusterSource, record: NodeMarksRecord): ClusterSource {
  let overlay: { marks: NodeMarks; liveNodes: Cluster['liveNodes']; parts: Overlay } | undefined;
  let last: { bare: Cluster; parts: Overlay; cluster: Cluster } | undefined;
  function marked<View extends Pick<Cluster, 'liveNodes'>>(view: View): View {
    const current = record.current();
    return current.ready ? { ...view, liveNodes: overlayOf(current.value, view).liveNodes } : view;
  }
  return {
    picture() {
      const picture = source.picture();
      if (!picture.ready) return picture;
      const current = record.current();
      if (!current.ready) return current;
      const [bare, marks] = [picture.cluster, current.value];
      if (marks.drains.length + marks.maintenance.length === 0) return picture;
      if (overlay?.marks !== marks || overlay.liveNodes !== bare.liveNodes)
        overlay = { marks, liveNodes: bare.liveNodes, parts: overlayOf(marks, bare) };
      const { parts } = overlay;
      if (last?.bare !== bare || last.parts !== parts) last = { bare, parts, cluster: { ...bare, ...parts } };
      return { ready: true, cluster: last.cluster };
    },
    readShard: (ref) => source.readShard(ref).then((view) => view && marked(view)),
    readCollection: (name) => source.readCollection(name).then(marked),
    readTasks: (collection) => source.readTasks(collection),
    problems: () => source.problems(),
    refreshReadings: (nodes) => source.refreshReadings(nodes),
  };
}

type Overlay = Pick<Cluster, 'liveNodes' | 'drains' | 'resting'>;

function overlayOf(marks: NodeMarks, bare: Pick<Cluster, 'liveNodes'>): Overlay {
  const drains = new Map(drainsInForce(marks, bare).map(({ node, since }) => [node, since]));
  const liveNodes = withDraining(bare.liveNodes, drains.keys());
  return { liveNodes, drains, resting: new Set(marks.maintenance.map(({ node }) => node)) };
}
