import type { Cluster } from '../../cluster/cluster.ts';
import type { Snitches } from '../../extensions/snitches.ts';
import type { ClusterSource } from '../../ports/cluster-source.ts';
import type { ReadingsPoller } from '../../solr/metrics/readings-poller.ts';
import type { ClusterWatch } from '../../zookeeper/cluster-watch.ts';

/** One picture from ZooKeeper's state and Solr's metrics. It keeps its identity while neither changes. */
export function clusterSource(watch: ClusterWatch, poller: ReadingsPoller, snitches: Snitches): ClusterSource {
  let last: { state: Cluster; cluster: Cluster } | undefined;
  return {
    picture() {
      const picture = watch.picture();
      if (!picture.ready) return picture;
      const readings = snitches.tag(poller.readings());
      if (last?.state !== picture.cluster || last.cluster.readings !== readings) {
        last = { state: picture.cluster, cluster: { ...picture.cluster, readings } };
      }
      return { ready: true, cluster: last.cluster };
    },
    problems: () => watch.problems(),
    readShard: (ref) => watch.readShard(ref),
    readCollection: (name) => watch.readCollection(name),
    readTasks: (collection) => watch.readTasks(collection),
    refreshReadings: (nodes) => poller.refresh(nodes),
  };
}
