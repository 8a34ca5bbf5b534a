{{- if include "parzen.rendersCrd" (dict "root" . "name" "trialarchives.parzen.dev" "digest" "712690cfed7bfd73") }}
# Generated from operator/api by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: trialarchives.parzen.dev
  annotations:
    parzen.dev/digest: '712690cfed7bfd73'
    helm.sh/resource-policy: keep
spec:
  group: parzen.dev
  scope: Namespaced
  names:
    kind: TrialArchive
    singular: trialarchive
    plural: trialarchives
  versions:
    - name: v1
      served: true
      storage: true
      additionalPrinterColumns:
        - name: Job
          type: string
          jsonPath: .metadata.ownerReferences[0].name
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
      schema:
        openAPIV3Schema:
          type: object
          properties:
            trials:
              type: array
              items:
                type: object
                properties:
                  number:
                    type: integer
                    description: The trial's number, from 0.
                  params:
                    description: The values of the active parameters, as the trial received them.
                    type: object
                    x-kubernetes-preserve-unknown-fields: true
                    x-kubernetes-map-type: atomic
                  state:
                    type: string
                    enum:
                      - Pending
                      - Running
                      - Succeeded
                      - Pruned
                      - Failed
                      - Stopped
                    description: Where it stands. A stopped one runs again when the job goes on.
                  attempt:
                    description: The number of the latest attempt. Absent for the first, which is 0.
                    type: integer
                  retries:
                    description: How often it ran again after failing by itself.
                    type: integer
                  disruptions:
                    description: How often it ran again because the cluster took its pod away.
                    type: integer
                  generation:
                    description: The generation of the spec that it ran under.
                    type: integer
                  worker:
                    description: With `trial.reuse` on a cluster, the pod that ran it.
                    type: string
                  metrics:
                    description: What it reported.
                    type: object
                    additionalProperties:
                      type: number
                    x-kubernetes-map-type: atomic
                  reason:
                    description: Why it failed, stopped or waits, or should stop, in one word.
                    type: string
                  message:
                    description: The same for a person, with the remedy.
                    type: string
                  exitCode:
                    description: The exit code, if it failed.
                    type: integer
                  logTail:
                    description: The last lines of its log, if it failed.
                    type: string
                  startTime:
                    description: When its container started.
                    type: string
                    format: date-time
                  endTime:
                    description: When it ended.
                    type: string
                    format: date-time
                  bounds:
                    type: object
                    additionalProperties:
                      type: array
                      items:
                        type: number
                    x-kubernetes-map-type: atomic
                    description: With `learnSpace`, the [min, max] that it asked for, for each number whose range varies.
                  createTime:
                    description: When it was planned.
                    type: string
                    format: date-time
                  added:
                    description: If it was added by hand, its place in `spec.steering.add`.
                    type: integer
                  curve:
                    description: The learning curve of the first objective, as a bounded list of [step, value] pairs. In a race, each step is a fold.
                    type: array
                    items:
                      type: array
                      items:
                        type: number
                  folds:
                    description: With `validation`, each fold or repeat. `metrics` is their mean.
                    type: array
                    items:
                      type: object
                      properties:
                        state:
                          type: string
                          enum:
                            - Pending
                            - Running
                            - Succeeded
                            - Pruned
                            - Failed
                            - Stopped
                          description: Where it stands. A stopped one runs again when the job goes on.
                        attempt:
                          description: The number of the latest attempt. Absent for the first, which is 0.
                          type: integer
                        retries:
                          description: How often it ran again after failing by itself.
                          type: integer
                        disruptions:
                          description: How often it ran again because the cluster took its pod away.
                          type: integer
                        generation:
                          description: The generation of the spec that it ran under.
                          type: integer
                        worker:
                          description: With `trial.reuse` on a cluster, the pod that ran it.
                          type: string
                        metrics:
                          description: What it reported.
                          type: object
                          additionalProperties:
                            type: number
                          x-kubernetes-map-type: atomic
                        reason:
                          description: Why it failed, stopped or waits, or should stop, in one word.
                          type: string
                        message:
                          description: The same for a person, with the remedy.
                          type: string
                        exitCode:
                          description: The exit code, if it failed.
                          type: integer
                        logTail:
                          description: The last lines of its log, if it failed.
                          type: string
                        startTime:
                          description: When its container started.
                          type: string
                          format: date-time
                        endTime:
                          description: When it ended.
                          type: string
                          format: date-time
                      required:
                        - state
                  spread:
                    description: The standard deviation of each metric over the trial's folds.
                    type: object
                    additionalProperties:
                      type: number
                    x-kubernetes-map-type: atomic
                required:
                  - number
                  - params
                  - state
              description: Finished trials, as they stood in the status. Cannot be changed.
            status:
              description: "Only in `UID-import`: the status that an imported job starts with."
              type: object
              x-kubernetes-preserve-unknown-fields: true
              x-kubernetes-map-type: atomic
          required:
            - trials
          description: Trials that have left a large TuningJob's status. Named by the job's UID and a number from 0.
          x-kubernetes-validations:
            - rule: self.trials == oldSelf.trials
              message: an archive cannot be changed
{{- end }}
