apiVersion: v1
kind: Service
metadata:
  name: lictor-admin
spec:
  selector: {app.kubernetes.io/name: lictor-admin}
  ports:
    - {name: grpc, port: 7401, targetPort: grpc}
