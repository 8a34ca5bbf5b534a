apiVersion: parzen.dev/v1
kind: TuningJob
metadata:
  name: torchrun
spec:
  space:
    - { name: lr, type: float, min: 0.00001, max: 0.1, log: true }
    - { name: width, type: int, min: 8, max: 128, log: true }
  maxTrials: 10
  pruning: {}
  workspace: { size: 1Gi, keep: 3 }
  trial:
    timeout: 15m
    resource:
      apiVersion: jobset.x-k8s.io/v1alpha2
      kind: JobSet
      spec:
        replicatedJobs:
          - name: node
            template:
              spec:
                parallelism: 2
                completions: 2
                template:
                  spec:
                    containers:
                      - name: trial
                        image: pytorch/pytorch
                        command:
                          - torchrun
                          - --nnodes=2
                          - --node-rank=$(JOB_COMPLETION_INDEX)
                          # The name that a JobSet gives its first pod.
                          - --master-addr=$(trial.name)-node-0-0.$(trial.name)
                          - train.py
                          - $(params)
