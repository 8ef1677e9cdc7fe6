# Puts the eviction of each Solr pod to the restart gate. docs/deploying.md fills in the three variables.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingWebhookConfiguration
metadata:
  name: solr-autoscaler-$NAMESPACE
webhooks:
  - name: evictions.solr-autoscaler.local
    admissionReviewVersions: [v1]
    rules:
      - { apiGroups: [''], apiVersions: [v1], operations: [CREATE], resources: [pods/eviction], scope: Namespaced }
    namespaceSelector:
      matchLabels: { kubernetes.io/metadata.name: $NAMESPACE }
    # An eviction does not carry its pod's labels, so the pods are chosen by name.
    matchConditions:
      - name: is-a-solr-pod
        expression: request.name.matches('^search-solrcloud-[0-9]+$')
    # While no daemon answers, these pods cannot be evicted. All others can.
    failurePolicy: Fail
    sideEffects: NoneOnDryRun
    timeoutSeconds: 10
    clientConfig:
      service: { namespace: $NAMESPACE, name: solr-autoscaler, port: 8990, path: /api/evictions/$EVICTION_TOKEN }
      caBundle: $CA_BUNDLE
