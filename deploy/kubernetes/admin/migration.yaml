apiVersion: batch/v1
kind: Job
metadata:
  name: lictor-migrate
spec:
  # A Job cannot be changed, so it has to be gone before the next version is applied.
  ttlSecondsAfterFinished: 60
  template:
    metadata:
      labels: {app.kubernetes.io/name: lictor-migrate}
    spec:
      restartPolicy: OnFailure
      automountServiceAccountToken: false
      containers:
        - name: migrate
          image: lictor
          args: [migrate, --sidecar-db-role=lictor_sidecar, --admin-db-role=lictor_admin]
          env:
            - name: LICTOR_DATABASE_URL
              valueFrom:
                secretKeyRef: {name: lictor-owner, key: database-url}
          resources:
            requests: {cpu: 50m, memory: 32Mi}
            limits: {memory: 256Mi}
          securityContext:
            runAsNonRoot: true
            runAsUser: 65532
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
            capabilities: {drop: [ALL]}
            seccompProfile: {type: RuntimeDefault}
