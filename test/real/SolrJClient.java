import org.apache.solr.client.solrj.SolrClient;
import org.apache.solr.client.solrj.impl.Http2SolrClient;
import org.apache.solr.client.solrj.request.CollectionAdminRequest;
import org.apache.solr.common.SolrException;

/** Uses the daemon's Collections API with SolrJ's defaults, and throws if an answer is not as Solr's would be. */
public class SolrJClient {
  public static void main(String[] args) throws Exception {
    try (SolrClient client = new Http2SolrClient.Builder(args[0]).build()) {
      var created = CollectionAdminRequest.createCollection("fromjava", "_default", 1, 1).process(client);
      require(created.isSuccess() && created.getStatus() == 0, created);

      var state = CollectionAdminRequest.addReplicaToShard("fromjava", "shard1").processAndWait(client, 120);
      require(state.getKey().equals("completed"), state);

      var listed = CollectionAdminRequest.listCollections(client);
      require(listed.contains("fromjava"), listed);

      try {
        CollectionAdminRequest.addReplicaToShard("fromjava", "sh\u00e4rd9").process(client);
        require(false, "no refusal");
      } catch (SolrException refusal) {
        require(refusal.code() == 400 && refusal.getMessage().contains("sh\u00e4rd9"), refusal);
      }
    }
  }

  private static void require(boolean holds, Object seen) {
    if (!holds) throw new AssertionError(String.valueOf(seen));
  }
}
