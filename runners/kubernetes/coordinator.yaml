apiVersion: batch/v1
kind: Job
metadata:
  name: shardline-coordinator
spec:
  # A new pod resumes from the finished tasks. It starts only after the previous pod has ended.
  backoffLimit: 3
  podFailurePolicy:
    rules:
      # An eviction is not the build's fault.
      - action: Ignore
        onPodConditions: [{ type: DisruptionTarget, status: "True" }]
      # A usage error would only repeat, so it is not retried.
      - action: FailJob
        onExitCodes: { operator: In, values: [2] }
  template:
    metadata:
      labels:
        app.kubernetes.io/name: shardline
        app.kubernetes.io/component: coordinator
    spec:
      restartPolicy: Never
      terminationGracePeriodSeconds: 30
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile: { type: RuntimeDefault }
      containers:
        - name: coordinator
          image: shardline
          args:
            - build
            - my_dataset
            - --data_dir=/data
            - --runner=cluster
            - --workers=0
            - --host=0.0.0.0
            - --port=7428
          env:
            - name: SHARDLINE_TOKEN
              valueFrom:
                secretKeyRef: { name: shardline-token, key: SHARDLINE_TOKEN }
          ports:
            - { name: http, containerPort: 7428 }
          # It listens once it has imported the dataset and taken its lock.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            timeoutSeconds: 5
            failureThreshold: 120
          # The kernel answers this one, so a coordinator that is merely busy keeps its workers.
          readinessProbe:
            tcpSocket: { port: http }
          # Planning and the dataset's `splits` run in the thread that answers, so allow ten minutes.
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 30
            timeoutSeconds: 10
            failureThreshold: 20
          resources:
            requests: { cpu: "1", memory: 2Gi }
            limits: { memory: 4Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: { drop: [ALL] }
          volumeMounts:
            - { name: data, mountPath: /data }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: data
          persistentVolumeClaim: { claimName: shardline-data }
        - name: tmp
          emptyDir: {}
---
apiVersion: v1
kind: Service
metadata:
  name: shardline-coordinator
spec:
  selector:
    app.kubernetes.io/name: shardline
    app.kubernetes.io/component: coordinator
  ports:
    - { name: http, port: 7428, targetPort: http }
---
# Downloads, finished tasks and the dataset.
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: shardline-data
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests: { storage: 100Gi }
