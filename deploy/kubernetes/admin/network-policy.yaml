apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: lictor-admin
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: lictor-admin}
  policyTypes: [Ingress]
  ingress:
    # The pods of this namespace that are labelled as its clients.
    - from:
        - podSelector:
            matchLabels: {lictor-admin-client: "true"}
      ports:
        - {port: grpc}
    # Prometheus, in whichever namespace it runs.
    - from:
        - namespaceSelector: {}
      ports:
        - {port: lictor-status}
