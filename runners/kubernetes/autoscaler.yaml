# KEDA reads the coordinator's own metrics, so no Prometheus is needed.
apiVersion: keda.sh/v1alpha1
kind: ScaledObject
metadata:
  name: shardline-worker
spec:
  scaleTargetRef:
    name: shardline-worker
  minReplicaCount: 0
  maxReplicaCount: 25
  pollingInterval: 10
  # The backlog falls to 0 between stages. This and the window below keep workers through that.
  cooldownPeriod: 120
  advanced:
    horizontalPodAutoscalerConfig:
      behavior:
        scaleDown:
          stabilizationWindowSeconds: 120
  # A coordinator that has exited is an error to KEDA, which without this would keep every worker.
  fallback:
    failureThreshold: 3
    replicas: 0
  triggers:
    - type: metrics-api
      metricType: AverageValue
      metadata:
        url: http://shardline-coordinator.NAMESPACE.svc:7428/metrics
        format: prometheus
        valueLocation: shardline_backlog_tasks
        # A worker's threads.
        targetValue: "4"
        authMode: bearer
      authenticationRef:
        name: shardline-token
---
apiVersion: keda.sh/v1alpha1
kind: TriggerAuthentication
metadata:
  name: shardline-token
spec:
  secretTargetRef:
    - { parameter: token, name: shardline-token, key: SHARDLINE_TOKEN }
