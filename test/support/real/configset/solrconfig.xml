<config>
  <luceneMatchVersion>${luceneVersion}</luceneMatchVersion>
  <schemaFactory class="ClassicIndexSchemaFactory"/>

  <updateHandler class="solr.DirectUpdateHandler2">
    <updateLog/>
    <autoCommit>
      <maxTime>${hardCommitMs:15000}</maxTime>
      <openSearcher>false</openSearcher>
    </autoCommit>
    <autoSoftCommit>
      <maxTime>${softCommitMs:-1}</maxTime>
    </autoSoftCommit>
    <!-- How soon TLOG and PULL followers see a commit. -->
    <commitPollInterval>${pollInterval:00:00:01}</commitPollInterval>
  </updateHandler>

  <!-- With the core property, clients' commits have no effect, and only softCommitMs makes documents visible. -->
  <updateRequestProcessorChain name="ignore-commits" default="${ignoreCommits:false}">
    <processor class="solr.IgnoreCommitOptimizeUpdateProcessorFactory">
      <int name="statusCode">200</int>
      <str name="responseMessage">Commits are ignored</str>
    </processor>
    <processor class="solr.DistributedUpdateProcessorFactory"/>
    <processor class="solr.RunUpdateProcessorFactory"/>
  </updateRequestProcessorChain>

  <requestHandler name="/select" class="solr.SearchHandler"/>

  <!-- The core property limits how fast this core serves its index to a new replica; 0 is no limit. -->
  <requestHandler name="/replication" class="solr.ReplicationHandler">
    <lst name="defaults">
      <str name="maxWriteMBPerSec">${copyMegabytesPerSecond:0}</str>
    </lst>
  </requestHandler>
</config>
