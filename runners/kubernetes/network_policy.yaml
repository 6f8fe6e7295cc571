# Only workers and KEDA may reach the coordinator. Probes come from the node, which always may.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: shardline
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: shardline
  policyTypes: [Ingress]
  ingress:
    - ports: [{ port: 7428 }]
      from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: shardline
              app.kubernetes.io/component: worker
        - namespaceSelector:
            matchLabels:
              kubernetes.io/metadata.name: keda
