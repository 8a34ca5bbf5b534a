apiVersion: batch/v1
kind: Job
metadata:
  name: load-model
spec:
  backoffLimit: 0
  template:
    spec:
      restartPolicy: Never
      containers:
        - name: load
          image: localhost/parzen-save-model:dev
          command: [python, load.py]
          volumeMounts: [{ name: model, mountPath: /app/model, readOnly: true }]
      volumes: [{ name: model, persistentVolumeClaim: { claimName: wine-model } }]
