apiVersion: v1
kind: Namespace
metadata:
  name: shardline
  labels:
    pod-security.kubernetes.io/enforce: restricted
