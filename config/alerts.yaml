# Prometheus alert rules for solr-autoscaler: name this file under `rule_files`. See docs/monitoring.md.
# They take all the instances of one `job` for one Solr cluster, so give each cluster a job of its own.
groups:
  - name: solr-autoscaler
    rules:
      - alert: SolrAutoscalerAbsent
        expr: absent(solr_autoscaler_ready)
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No instance of solr-autoscaler answers Prometheus, so nothing may be repaired.

      - alert: SolrAutoscalerNoLeader
        expr: max by (job) (solr_autoscaler_leader) == 0
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: No instance leads, so nothing is repaired. Check that they reach ZooKeeper.

      - alert: SolrAutoscalerChecksFailing
        expr: solr_autoscaler_tick_failing == 1
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: The checks of {{ $labels.instance }} keep failing, so triggers may not fire. Its /api/status says why.

      - alert: SolrAutoscalerOperationsHeld
        expr: max by (job) (solr_autoscaler_operations_held) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: An operation has been held for half an hour, perhaps over replicas that differ. /api/status says why.

      - alert: SolrAutoscalerNotReady
        expr: solr_autoscaler_ready == 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: '{{ $labels.instance }} is not ready. Its /health/ready says why.'

      - alert: SolrAutoscalerPictureStale
        expr: solr_autoscaler_picture_age_seconds > 120
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} has not known the cluster's state for over two minutes."

      - alert: SolrAutoscalerReadingsStale
        expr: solr_autoscaler_readings_age_seconds > 300 or solr_autoscaler_unread_nodes > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A Solr node's metrics do not answer {{ $labels.instance }}, so its free disk is unknown."

      - alert: SolrShardsLeaderless
        expr: max by (job) (solr_autoscaler_leaderless_shards) > 0
        for: 3m
        labels: { severity: critical }
        annotations:
          summary: '{{ $value }} shards take no updates. /api/status says which nodes to bring back.'

      - alert: SolrShardsUnderReplicated
        expr: max by (job) (solr_autoscaler_under_replicated_shards) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: '{{ $value }} shards have fewer usable replicas than their collections ask for.'

      - alert: SolrAutoscalerBrakeEngaged
        expr: max by (job) (solr_autoscaler_brake_engaged) == 1
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: So many nodes are lost that repairs wait. Bring the nodes back, or release the brake.

      - alert: SolrAutoscalerPaused
        expr: max by (job) (solr_autoscaler_paused) == 1
        for: 4h
        labels: { severity: warning }
        annotations:
          summary: The autoscaler has been paused for four hours, and repairs nothing.

      - alert: SolrAutoscalerPlanAwaitsApproval
        expr: max by (job) (solr_autoscaler_plans_awaiting_approval) > 0
        for: 10m
        labels: { severity: info }
        annotations:
          summary: A plan waits for approval. /api/status shows it.

      - alert: SolrAutoscalerOperationsFailing
        expr: sum by (job) (increase(solr_autoscaler_operations_total{outcome="failed"}[30m])) >= 3
        labels: { severity: warning }
        annotations:
          summary: Several operations have failed in half an hour. The history says why.

      - alert: SolrRulesBroken
        expr: max by (job) (solr_autoscaler_violations{strict="true"}) > 0
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Strict placement rules are broken in {{ $value }} places. /api/capacity says whether nodes would help.

      - alert: SolrNeedsNodes
        expr: max by (job) (solr_autoscaler_desired_nodes - solr_autoscaler_present_nodes) > 0
        for: 30m
        labels: { severity: warning }
        annotations:
          summary: The cluster lacks {{ $value }} nodes. /api/capacity says why, and in which zone.

      - alert: SolrNodeProviderFailing
        expr: max by (job) (solr_autoscaler_provider_problems) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Nodes cannot be started or stopped as they should be. /api/status says why.
