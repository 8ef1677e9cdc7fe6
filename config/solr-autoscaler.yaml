# Settings for `solr-autoscaler serve --config FILE`. Flags override the environment, which overrides this file.
# Each commented line shows the default, or an example where there is none. See docs/settings.md.

# Solr's ZooKeeper connect string, with its chroot: the value of Solr's own ZK_HOST.
zkHost: 127.0.0.1:2181

## The API and the log

# host: 127.0.0.1
# port: 8990
# instanceName: autoscaler-a
# logLevel: info
# logFormat: auto
# historyMaxEntries: 2000

# Plan and record, but change nothing in Solr.
# dryRun: false

## Who may use the API. See docs/security.md.

# Give each secret here, in the environment, or in a file: one way only. Files are relative to this one.
# readToken: change-me
# readTokenFile: /run/secrets/read-token
# writeToken: change-me
# writeTokenFile: /run/secrets/write-token
# readUsername: viewer
# readPassword: change-me
# readPasswordFile: /run/secrets/read-password
# writeUsername: operator
# writePassword: change-me
# writePasswordFile: /run/secrets/write-password
# evictionToken: 0123456789abcdef
# evictionTokenFile: /run/secrets/eviction-token
# tlsCertFile: /etc/autoscaler/server.crt
# tlsKeyFile: /etc/autoscaler/server.key
# allowUnauthenticated: false
# allowedHosts: [autoscaler.example.com]

# Without this list, webhooks may go anywhere but to link-local addresses.
# webhookAllowedHosts: [chat.example.com, '*.example.org', 10.0.0.0/8]

## ZooKeeper

# After a crash of the leader, another instance takes over in about this time.
# zkSessionTimeoutSeconds: 15

# With Solr's digest ACLs, the user with all rights: only that one may create /autoscaler.
# zkDigestUsername: admin-user
# zkDigestPassword: change-me
# zkDigestPasswordFile: /run/secrets/zookeeper
# zkDigestReadonlyUsername: readonly-user
# zkDigestReadonlyPassword: change-me
# zkDigestReadonlyPasswordFile: /run/secrets/zookeeper-readonly

## Solr

# A Basic login or a bearer token, not both. See docs/securing-solr.md.
# solrUsername: autoscaler
# solrPassword: change-me
# solrPasswordFile: /run/secrets/solr
# solrTokenFile: /run/secrets/solr-token
# solrCaFile: /etc/autoscaler/solr-ca.crt
# solrCertFile: /etc/autoscaler/client.crt
# solrKeyFile: /etc/autoscaler/client.key

# solrUrlScheme: https
# solrRequestTimeoutSeconds: 10
# metricsIntervalSeconds: 10

# The plugin that Solr's nodes chose by system property or in solr.xml. One named in ZooKeeper comes first.
# placementPlugin: affinity

## Repairs and moves

# How long a node must be gone before .auto_add_replicas rebuilds its replicas, in milliseconds.
# autoReplicaFailoverWaitAfterExpiration: 120000

# Copies compete with queries for disk and network.
# maxOperations: 10
# maxCopiesIntoNode: 2
# maxCopiesOutOfNode: 2

# How many nodes the restart gate lets go at once (by default a quarter), and whether an eviction may add a temporary replica.
# maxRestarts: 2
# protectOnEviction: false

# A copy may take any time while it progresses. One that shows no progress for this long is undone.
# copyStallSeconds: 600

# Before Solr 9.4, a change of leader can drop updates that another node was forwarding, so a leader steps down only
# after 5 s without updates. Set this if every client sends straight to the leaders, as SolrJ's cloud client does.
# clientsSendToLeaders: false

## The desired number of nodes. See docs/capacity.md.

# targetCpu: 0.7
# spareNodes: 1
# diskHeadroom: 0.2
# capacityHoldSeconds: 600

## Starting and stopping nodes. See docs/node-providers.md.

# nodeProvider:
#   type: command
#   minNodes: 3
#   maxNodes: 12
#   count: ./count-nodes.sh
#   start: ./start-nodes.sh
#   stop: ./stop-node.sh

## Extensions: modules by class name, relative to this file. See docs/extensions.md.

# extensions:
#   com.example.CustomAction: ./custom-action.mjs
