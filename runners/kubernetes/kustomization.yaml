apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: shardline

resources:
  - namespace.yaml
  - coordinator.yaml
  - workers.yaml
  - autoscaler.yaml
  - network_policy.yaml

images:
  - name: shardline
    # Where you pushed the image. Give each new one a new tag, so that all pods have the same code.
    newName: shardline
    newTag: 0.1.0

# There is no default, so nothing can be applied until you have made this file:
#
#   echo "SHARDLINE_TOKEN=$(openssl rand -hex 24)" > runners/kubernetes/token.env
secretGenerator:
  - name: shardline-token
    envs: [token.env]
    options:
      # kustomize would not pass a generated name on to KEDA's resources.
      disableNameSuffixHash: true

# KEDA asks from another namespace, so its URL must name this one.
replacements:
  - source: { kind: Service, name: shardline-coordinator, fieldPath: metadata.namespace }
    targets:
      - select: { kind: ScaledObject }
        fieldPaths: [spec.triggers.0.metadata.url]
        options: { delimiter: ".", index: 1 }
