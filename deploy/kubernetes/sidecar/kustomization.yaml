# An application with a sidecar that follows PostgreSQL. It needs the Secret lictor-sidecar.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [deployment.yaml]
images:
  # Set newName to where you pushed the image.
  - {name: lictor, newName: lictor, newTag: 0.1.0}
