apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: penguin-pipeline
spec:
  accessModes: [ReadWriteOnce] # ReadWriteMany, if trials may land on several nodes
  resources: { requests: { storage: 100Mi } }
