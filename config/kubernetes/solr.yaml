apiVersion: solr.apache.org/v1beta1
kind: SolrCloud
metadata:
  name: search
spec:
  # There is no `replicas` here: KEDA sets it.
  solrImage: { tag: 9.10.1 }
  zookeeperRef:
    connectionInfo: { internalConnectionString: 'zookeeper:2181', chroot: /solr }
  dataStorage:
    persistent:
      # The volume outlives a pod that was stopped before its drain had finished.
      reclaimPolicy: Retain
      pvcTemplate:
        spec:
          resources:
            requests: { storage: 100Gi }
  # The Solr Operator would move replicas too, without the placement rules.
  scaling: { vacatePodsOnScaleDown: false, populatePodsOnScaleUp: false }
  customSolrKubeOptions:
    podOptions:
      serviceAccountName: solr
      # Longer than the slowest drain.
      terminationGracePeriodSeconds: 14400
      lifecycle:
        preStop:
          exec: { command: [bash, /etc/pre-stop/pre-stop.sh] }
      envVars:
        - { name: STATEFUL_SET, value: search-solrcloud }
      volumes:
        - name: pre-stop
          source:
            configMap: { name: solr-pre-stop }
          defaultContainerMount: { name: pre-stop, mountPath: /etc/pre-stop }
        - name: autoscaler-tokens
          source:
            secret: { secretName: solr-autoscaler-tokens }
          defaultContainerMount: { name: autoscaler-tokens, mountPath: /etc/tokens }
        - name: autoscaler-tls
          source:
            secret: { secretName: solr-autoscaler-tls, items: [{ key: tls.crt, path: tls.crt }] }
          defaultContainerMount: { name: autoscaler-tls, mountPath: /etc/autoscaler-tls }
---
apiVersion: v1
kind: ServiceAccount
metadata:
  name: solr
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: solr-reads-its-size
rules:
  - { apiGroups: [apps], resources: [statefulsets/scale], resourceNames: [search-solrcloud], verbs: [get] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: solr-reads-its-size
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: solr-reads-its-size }
subjects:
  - { kind: ServiceAccount, name: solr }
