# An application with a sidecar that serves a ConfigMap, with no database.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml]
configMapGenerator:
  - {name: lictor-policy, files: [policy.yaml]}
# So that a change is reloaded in place, and does not restart the pods.
generatorOptions: {disableNameSuffixHash: true}
images:
  # Set newName to where you pushed the image.
  - {name: lictor, newName: lictor, newTag: 0.1.0}
