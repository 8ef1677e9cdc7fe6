apiVersion: apps/v1
kind: Deployment
metadata:
  name: solr-autoscaler
spec:
  replicas: 2
  strategy:
    rollingUpdate: { maxUnavailable: 0 }
  selector:
    matchLabels: { app: solr-autoscaler }
  template:
    metadata:
      labels: { app: solr-autoscaler }
    spec:
      automountServiceAccountToken: false
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: { app: solr-autoscaler }
      containers:
        - name: autoscaler
          # Build it from the Dockerfile, and push it where the cluster can pull it.
          image: solr-autoscaler:0.1.0
          env:
            - { name: ZK_HOST, value: 'zookeeper:2181/solr' }
            - { name: AUTOSCALER_READ_TOKEN_FILE, value: /etc/tokens/read }
            - { name: AUTOSCALER_WRITE_TOKEN_FILE, value: /etc/tokens/write }
            # Kubernetes calls a webhook only over TLS.
            - { name: AUTOSCALER_EVICTION_TOKEN_FILE, value: /etc/tokens/eviction }
            - { name: AUTOSCALER_TLS_CERT_FILE, value: /etc/tls/tls.crt }
            - { name: AUTOSCALER_TLS_KEY_FILE, value: /etc/tls/tls.key }
          ports:
            - { name: https, containerPort: 8990 }
          livenessProbe:
            httpGet: { path: /health/live, port: https, scheme: HTTPS }
            timeoutSeconds: 5
          readinessProbe:
            httpGet: { path: /health/ready, port: https, scheme: HTTPS }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 100m, memory: 256Mi }
            limits: { memory: 1Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tokens, mountPath: /etc/tokens, readOnly: true }
            - { name: tls, mountPath: /etc/tls, readOnly: true }
      volumes:
        - name: tokens
          secret: { secretName: solr-autoscaler-tokens }
        - name: tls
          secret: { secretName: solr-autoscaler-tls }
---
apiVersion: v1
kind: Service
metadata:
  name: solr-autoscaler
spec:
  selector: { app: solr-autoscaler }
  ports:
    - { name: https, port: 8990, targetPort: https }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: solr-autoscaler
spec:
  minAvailable: 1
  selector:
    matchLabels: { app: solr-autoscaler }
