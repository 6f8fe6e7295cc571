apiVersion: apps/v1
kind: Deployment
metadata:
  name: shardline-worker
spec:
  # The autoscaler sets `replicas`.
  selector:
    matchLabels:
      app.kubernetes.io/name: shardline
      app.kubernetes.io/component: worker
  template:
    metadata:
      labels:
        app.kubernetes.io/name: shardline
        app.kubernetes.io/component: worker
    spec:
      # Time to finish the current tasks. Another worker runs any that takes longer again.
      terminationGracePeriodSeconds: 600
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: worker
          image: shardline
          args:
            - worker
            - http://shardline-coordinator:7428
            - --stay
            # Change this, the CPU request and the autoscaler's targetValue together. By default a
            # pod without a CPU limit would use every core of its node.
            - --workers=4
            - --health_port=7429
          env:
            - name: SHARDLINE_TOKEN
              valueFrom:
                secretKeyRef: { name: shardline-token, key: SHARDLINE_TOKEN }
          ports:
            - { name: health, containerPort: 7429 }
          startupProbe:
            httpGet: { path: /healthz, port: health }
            periodSeconds: 2
            timeoutSeconds: 2
            failureThreshold: 60
          # Tasks run in other processes, so a busy step does not hold up the answer.
          livenessProbe:
            httpGet: { path: /healthz, port: health }
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 6
          resources:
            requests: { cpu: "4", memory: 4Gi }
            limits: { memory: 8Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: tmp
          emptyDir: {}
