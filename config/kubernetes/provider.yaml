# What the node provider needs, in place of keda.yaml. See docs/node-providers.md.
# In autoscaler.yaml, replace automountServiceAccountToken with `serviceAccountName: solr-autoscaler`.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: solr-autoscaler
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: solr-autoscaler-resizes
rules:
  # For a StatefulSet, the group is apps and the resource statefulsets/scale.
  - { apiGroups: [solr.apache.org], resources: [solrclouds/scale], resourceNames: [search], verbs: [get, update] }
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: solr-autoscaler-resizes
roleRef: { apiGroup: rbac.authorization.k8s.io, kind: Role, name: solr-autoscaler-resizes }
subjects:
  - { kind: ServiceAccount, name: solr-autoscaler }
