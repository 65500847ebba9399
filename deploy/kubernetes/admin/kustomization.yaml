# The admin API. It needs the Secrets lictor-owner, lictor-admin and lictor-admin-tls.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [migration.yaml, deployment.yaml, service.yaml, network-policy.yaml]
images:
  # Set newName to where you pushed the image.
  - {name: lictor, newName: lictor, newTag: 0.1.0}
