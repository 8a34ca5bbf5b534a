# Generated from operator/api by `npm run generate`. Do not edit.
apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata:
  name: tuningjobs.parzen.dev
  annotations:
    helm.sh/resource-policy: keep
spec:
  group: parzen.dev
  scope: Namespaced
  names:
    kind: TuningJob
    singular: tuningjob
    plural: tuningjobs
    shortNames:
      - tj
  versions:
    - name: v1
      served: true
      storage: true
      subresources:
        status: {}
      additionalPrinterColumns:
        - name: Phase
          type: string
          jsonPath: .status.phase
        - name: Progress
          type: string
          jsonPath: .status.progress
        - name: Best
          type: number
          jsonPath: .status.best.value
        - name: Reason
          type: string
          jsonPath: .status.reason
        - name: Age
          type: date
          jsonPath: .metadata.creationTimestamp
        - name: Parameters
          type: string
          jsonPath: .status.best.params
          priority: 1
      schema:
        openAPIV3Schema:
          type: object
          description: A search for the hyperparameters that give the best model. Each trial runs as a pod, or as a resource such as a JobSet.
          required:
            - spec
          properties:
            spec:
              type: object
              properties:
                space:
                  maxItems: 256
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 128
                        pattern: ^[\p{L}\p{M}\p{N}_.-]+$
                        description: "The name under which a trial receives the value: letters and digits of any script, `_`, `-` and `.`."
                      type:
                        type: string
                        enum:
                          - float
                          - int
                          - choice
                        description: A real number, a whole number, or one of `values`.
                      min:
                        description: The lowest value. A real value, never a logarithm. A float with no `step` is suggested only above it.
                        type: number
                      max:
                        description: The highest value. A real value, never a logarithm. A float with no `step` is suggested only below it.
                        type: number
                      log:
                        description: Search on a logarithmic scale. With `step`, the values stay evenly spaced, and small ones are likelier.
                        type: boolean
                      step:
                        description: The distance between values, counted from `min`, or from 0 without one.
                        type: number
                      mean:
                        description: The centre of a normal prior (log-normal with `log`), truncated to the bounds where given.
                        type: number
                      stddev:
                        description: The prior's standard deviation; with `log`, in natural-log units.
                        type: number
                      values:
                        description: "The options of a choice: any distinct JSON values."
                        minItems: 1
                        maxItems: 4096
                        type: array
                        items:
                          nullable: true
                          x-kubernetes-preserve-unknown-fields: true
                      weights:
                        description: The prior weight of each of `values`. A value of weight 0 is never suggested.
                        maxItems: 4096
                        type: array
                        items:
                          type: number
                          minimum: 0
                      ordered:
                        description: Whether neighbouring `values` behave alike. By default, true when all are numbers.
                        type: boolean
                      floats:
                        description: The numbers in `values` that are floats. The other whole numbers are then ints, even beside a fraction.
                        maxItems: 4096
                        type: array
                        items:
                          type: number
                      flag:
                        description: What `$(params)` calls the parameter, such as `-b`, `--no-amp` or `+optim.lr`. By default, its name.
                        type: string
                        maxLength: 128
                        pattern: ^[^\s=]+$
                      backfill:
                        description: For a parameter that is added to a job, the value that its earlier trials had. They then still apply.
                        nullable: true
                        x-kubernetes-preserve-unknown-fields: true
                      when:
                        description: Makes the parameter active only if each named earlier parameter is active and has one of these values.
                        type: object
                        additionalProperties:
                          minItems: 1
                          maxItems: 4096
                          type: array
                          items:
                            nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                        maxProperties: 16
                    required:
                      - name
                      - type
                    x-kubernetes-validations:
                      - rule: self.name != '__proto__'
                        messageExpression: 'self.name + ": this name is reserved: rename it"'
                      - rule: self.type != 'choice' || !(has(self.min) || has(self.max) || has(self.log) || has(self.step) || has(self.mean) || has(self.stddev))
                        messageExpression: 'self.name + ": a choice takes no min, max, log, step, mean or stddev: remove them, or use type float or int"'
                      - rule: self.type == 'choice' || !(has(self.weights) || has(self.ordered))
                        messageExpression: 'self.name + ": weights and ordered need type: choice"'
                      - rule: self.type == 'choice' || has(self.mean) || (has(self.min) && has(self.max))
                        messageExpression: 'self.name + ": a number needs min and max, or mean and stddev"'
                      - rule: has(self.mean) == has(self.stddev)
                        messageExpression: 'self.name + ": a prior needs both mean and stddev"'
                      - rule: "!has(self.min) || !has(self.max) || self.min <= self.max"
                        messageExpression: 'self.name + ": min must not be above max"'
                      - rule: "!has(self.log) || !self.log || has(self.min) || !has(self.step) || !has(self.max) || self.step <= self.max"
                        messageExpression: 'self.name + ": with no min, a log scale starts at one step, which is above max: set min, or lower step"'
                      - rule: "!has(self.log) || !self.log || !has(self.min) || self.min > 0.0"
                        messageExpression: 'self.name + ": a log scale needs min > 0"'
                      - rule: "!has(self.log) || !self.log || !has(self.max) || self.max > 0.0"
                        messageExpression: 'self.name + ": a log scale needs max > 0"'
                      - rule: "!has(self.log) || !self.log || !has(self.mean) || self.mean > 0.0"
                        messageExpression: 'self.name + ": a log scale needs mean > 0"'
                      - rule: "!has(self.step) || self.step > 0.0"
                        messageExpression: 'self.name + ": step must be above 0"'
                      - rule: "!has(self.stddev) || self.stddev > 0.0"
                        messageExpression: 'self.name + ": stddev must be above 0"'
                      - rule: self.type != 'int' || !has(self.min) || (self.min > -9007199254740992.0 && self.min < 9007199254740992.0 && double(int(self.min)) == double(self.min))
                        messageExpression: 'self.name + ": an int needs a whole min below 2^53 (or use type: float)"'
                      - rule: self.type != 'int' || !has(self.max) || (self.max > -9007199254740992.0 && self.max < 9007199254740992.0 && double(int(self.max)) == double(self.max))
                        messageExpression: 'self.name + ": an int needs a whole max below 2^53 (or use type: float)"'
                      - rule: self.type != 'int' || !has(self.step) || (self.step > -9007199254740992.0 && self.step < 9007199254740992.0 && double(int(self.step)) == double(self.step))
                        messageExpression: 'self.name + ": an int needs a whole step below 2^53 (or use type: float)"'
                  description: The parameters to tune. Once a trial has succeeded, none can be removed or renamed.
                  x-kubernetes-validations:
                    - rule: self.all(p, self.exists_one(q, q.name == p.name))
                      message: each parameter needs its own name
                spaceConstraints:
                  description: CEL expressions that the parameters of every trial satisfy, such as `hidden % heads == 0`.
                  maxItems: 32
                  type: array
                  items:
                    type: string
                    minLength: 1
                    maxLength: 1024
                algorithm:
                  default: auto
                  description: How parameters are suggested. With `auto`, TPE proposes points and a Gaussian process ranks them.
                  type: string
                  enum:
                    - auto
                    - tpe
                    - cmaes
                    - sobol
                    - random
                    - grid
                algorithmOptions:
                  type: object
                  properties:
                    startupTrials:
                      description: "Trials spread evenly before the model takes over: by default 5 with `auto`, and 8 with `tpe`."
                      type: integer
                      minimum: 0
                      maximum: 10000
                    populationSize:
                      description: "With `cmaes`, the trials in a generation: by default 4 + 3 ln(parameters), and at least 6."
                      type: integer
                      minimum: 4
                      maximum: 1000
                  description: The algorithm's settings.
                seed:
                  description: Makes the search repeatable, unless `timeout` is what ends it. Drawn once if unset, and kept in the status. Fixed once a trial has succeeded.
                  type: integer
                  minimum: 0
                  maximum: 2147483647
                objectives:
                  default:
                    - metric: loss
                      direction: minimize
                  description: What to optimise. Once a trial has succeeded, only `target` and `take` can be changed.
                  minItems: 1
                  maxItems: 4
                  type: array
                  items:
                    type: object
                    properties:
                      metric:
                        default: loss
                        description: The name under which a trial reports the value.
                        type: string
                        minLength: 1
                        maxLength: 100
                      direction:
                        default: minimize
                        description: Whether lower or higher is better.
                        type: string
                        enum:
                          - minimize
                          - maximize
                      take:
                        description: "Which of the values in a log counts: by default the last, or the best, for a script that restores it."
                        type: string
                        enum:
                          - last
                          - best
                      target:
                        description: The job ends when one trial reaches every target given.
                        type: number
                constraints:
                  description: Limits on metrics. A trial that breaks one is never best. Fixed once a trial has succeeded.
                  maxItems: 8
                  type: array
                  items:
                    type: object
                    properties:
                      metric:
                        type: string
                        minLength: 1
                        maxLength: 100
                        description: The name under which a trial reports the value. A trial that omits it fails.
                      min:
                        description: The lowest allowed value.
                        type: number
                      max:
                        description: The highest allowed value.
                        type: number
                    required:
                      - metric
                    x-kubernetes-validations:
                      - rule: has(self.min) || has(self.max)
                        messageExpression: 'self.metric + ": a constraint needs min, max or both"'
                      - rule: "!has(self.min) || !has(self.max) || self.min <= self.max"
                        messageExpression: 'self.metric + ": min must not be above max"'
                maxTrials:
                  description: The budget, failed and pruned trials included. Needed unless `timeout` is set; a grid's is its size.
                  type: integer
                  minimum: 1
                  maximum: 100000
                timeout:
                  description: Stops the job after this long (`90s`, `1h30m`, `2d`, or seconds) and keeps the results. `auto` then weighs what trials cost.
                  x-kubernetes-int-or-string: true
                  pattern: ^(([0-9]+(\.[0-9]+)?(d|h|ms|m|s))+|[0-9]+)$
                  maxLength: 32
                  minimum: 1
                initialTrials:
                  description: Points to run first. The first is the baseline. Once a trial has succeeded, entries can only be appended, or changed with the space.
                  maxItems: 1000
                  type: array
                  items:
                    type: object
                    properties:
                      params:
                        description: Values by parameter name, which may lie outside the space. Missing ones are suggested.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        x-kubernetes-map-type: atomic
                    required:
                      - params
                pruning:
                  type: object
                  properties:
                    algorithm:
                      default: asha
                      description: The rule that decides which trials stop early. `auto` goes by where a curve is heading, and `race` takes each step for a fold. The runs of `validation` are always raced.
                      type: string
                      enum:
                        - auto
                        - asha
                        - median
                        - race
                    minStep:
                      default: 1
                      description: No trial is pruned before this step, or this many folds.
                      type: integer
                      minimum: 0
                      maximum: 1000000000000
                    reductionFactor:
                      default: 3
                      description: With `asha`, one trial in this many passes a rung.
                      type: integer
                      minimum: 2
                      maximum: 100
                  description: Stops unpromising trials early, judged by the learning curves that they print, or by their first folds.
                learnSpace:
                  description: Lets trials ask for parameters that `space` does not declare, and so lets it be empty. Fixed once a trial has succeeded.
                  type: boolean
                parallelism:
                  default: 1
                  description: How many trials run at once.
                  type: integer
                  minimum: 1
                  maximum: 1000
                patience:
                  description: Ends the job after this many finished trials without a new best.
                  type: integer
                  minimum: 1
                  maximum: 100000
                maxFailedTrials:
                  description: The job fails once more trials than this have failed. If unset, it fails when its first ten all fail, or when its script cannot start and no trial has succeeded.
                  type: integer
                  minimum: 0
                  maximum: 100000
                suspend:
                  default: false
                  description: Starts nothing new. Running trials finish.
                  type: boolean
                warmStart:
                  description: Earlier jobs whose results inform the search, and are never best. Fixed once a trial has succeeded.
                  maxItems: 16
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        description: A TuningJob in the same namespace.
                        type: string
                        maxLength: 63
                        pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                      matchLabels:
                        description: In place of `name`, the labels of other jobs there. Of those with a successful trial, the latest count.
                        type: object
                        additionalProperties:
                          type: string
                      latest:
                        description: With `matchLabels`, how many jobs count. By default, one.
                        type: integer
                        minimum: 1
                        maximum: 16
                    x-kubernetes-validations:
                      - rule: has(self.name) != has(self.matchLabels)
                        message: set either name or matchLabels
                      - rule: "!has(self.matchLabels) || self.matchLabels.size() > 0"
                        message: matchLabels needs a label
                      - rule: "!has(self.latest) || has(self.matchLabels)"
                        message: latest goes with matchLabels
                validation:
                  description: How each trial should split its data, and how often it runs. Fixed once a trial has succeeded.
                  type: object
                  properties:
                    folds:
                      description: Each trial runs once for each fold, and their metrics are averaged.
                      type: integer
                      minimum: 2
                      maximum: 20
                    trainRatio:
                      description: The share of the data to train on, between 0 and 1.
                      type: number
                    repeats:
                      description: Each trial runs this often, with other seeds, and the metrics are averaged. With `folds`, every fold is repeated.
                      type: integer
                      minimum: 2
                      maximum: 20
                refit:
                  default: false
                  description: One last run with the best parameters, outside the budget, to train and save the final model.
                  type: boolean
                mlflow:
                  description: "Logs the job to the installation's MLflow server: a parent run, with a nested run per trial."
                  type: object
                  properties:
                    experiment:
                      type: string
                      minLength: 1
                      maxLength: 256
                      description: The experiment to log to. Created if missing.
                  required:
                    - experiment
                ttlSecondsAfterFinished:
                  description: Deletes the job, with its results, this long after it finishes.
                  type: integer
                  minimum: 0
                  maximum: 2147483647
                workspace:
                  description: "Where the job's files are: what was uploaded, and each trial's folder, which `TRIAL_DIR` names."
                  type: object
                  properties:
                    claimName:
                      description: An existing PersistentVolumeClaim. Without it, the job gets one of its own, which is deleted with it.
                      type: string
                      minLength: 1
                      maxLength: 253
                    size:
                      description: The size of the job's own claim, by default 10Gi. Cannot be changed.
                      type: string
                      maxLength: 32
                      pattern: ^[0-9]+(\.[0-9]+)?[MGTP]i?$
                    storageClassName:
                      description: That claim's class, if not the default one. Cannot be changed.
                      type: string
                      maxLength: 63
                      pattern: ^[a-z0-9]([-a-z0-9]*[a-z0-9])?(\.[a-z0-9]([-a-z0-9]*[a-z0-9])?)*$
                    accessMode:
                      description: That claim's mode, by default ReadWriteOnce, which every class offers. Cannot be changed.
                      type: string
                      enum:
                        - ReadWriteOnce
                        - ReadWriteMany
                    keep:
                      description: Keeps the folders of only this many of the best trials, and the refit's.
                      type: integer
                      minimum: 1
                      maximum: 1000
                    upload:
                      description: The files that trials start in. `parzen submit --upload` sets this.
                      type: object
                      properties:
                        id:
                          type: string
                          maxLength: 16
                          pattern: ^[0-9a-f]+$
                          description: A digest of its content.
                        secrets:
                          description: How many Secrets hold it, if it is not on the volume.
                          type: integer
                          minimum: 1
                          maximum: 4
                      required:
                        - id
                  x-kubernetes-validations:
                    - rule: "!has(self.claimName) || !(has(self.size) || has(self.storageClassName) || has(self.accessMode))"
                      message: give either claimName, or the size, storageClassName and accessMode of a new claim
                trial:
                  type: object
                  properties:
                    image:
                      description: The image that trains and scores one model.
                      type: string
                      minLength: 1
                      maxLength: 1024
                    imagePullPolicy:
                      description: As in a pod.
                      type: string
                      enum:
                        - Always
                        - IfNotPresent
                        - Never
                    command:
                      description: The program and its arguments. `$(params.NAME)` becomes a value, and `$(params)` all of them as flags.
                      maxItems: 1024
                      type: array
                      items:
                        type: string
                        maxLength: 65536
                    args:
                      description: Further arguments, with the same substitutions as `command`.
                      maxItems: 1024
                      type: array
                      items:
                        type: string
                        maxLength: 65536
                    flagStyle:
                      description: "How `$(params)` is spelled: by default `plain`, as `--NAME=VALUE`, or as argparse or Hydra expects."
                      type: string
                      enum:
                        - plain
                        - argparse
                        - hydra
                    config:
                      description: Fixed settings for the file that `$(trial.config)` names. The parameters are set into them.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-map-type: atomic
                    configFloats:
                      description: The dotted paths of the whole numbers in `config` that are floats, such as `optim.momentum`.
                      maxItems: 4096
                      type: array
                      items:
                        type: string
                        maxLength: 1024
                    env:
                      description: Environment variables, as in a pod.
                      maxItems: 512
                      type: array
                      items:
                        type: object
                        properties:
                          name:
                            type: string
                            minLength: 1
                            maxLength: 256
                            description: The variable's name.
                          value:
                            description: Its value, with `$(params.NAME)` replaced.
                            type: string
                            maxLength: 65536
                          valueFrom:
                            description: A Secret, ConfigMap or field to read the value from, as in a pod.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            x-kubernetes-map-type: atomic
                        required:
                          - name
                    resources:
                      description: Requests and limits, as in a pod.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-map-type: atomic
                    template:
                      description: A full pod template. The fields above fill in its container named `trial`, or else its first.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-map-type: atomic
                    resource:
                      description: A whole manifest, such as a JobSet, to create for each attempt in place of a pod.
                      type: object
                      required:
                        - apiVersion
                        - kind
                      properties:
                        apiVersion:
                          type: string
                          maxLength: 253
                          description: Its group and version, such as `batch/v1`.
                        kind:
                          type: string
                          maxLength: 253
                          description: Its kind, such as `Job`.
                      x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-map-type: atomic
                    resourceProfile:
                      description: How to follow a `resource` whose kind has no preset. Each field that is set replaces a preset's.
                      type: object
                      properties:
                        succeeded:
                          description: It has succeeded once any of these holds, such as `condition=Complete` or `status.phase=Succeeded`.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 512
                            pattern: ^(condition=[^=]+(=(True|False|Unknown))?|status(\.[A-Za-z0-9_-]+)+=.+)$
                        failed:
                          description: It has failed once any of these holds, whatever `succeeded` says.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 512
                            pattern: ^(condition=[^=]+(=(True|False|Unknown))?|status(\.[A-Za-z0-9_-]+)+=.+)$
                        queued:
                          description: It waits for its turn while any of these holds.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 512
                            pattern: ^(condition=[^=]+(=(True|False|Unknown))?|status(\.[A-Za-z0-9_-]+)+=.+)$
                        resultPod:
                          description: Label selectors. The first that matches any pod picks the one that reports the result. By default, any.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 512
                            pattern: ^(![A-Za-z0-9][A-Za-z0-9_./-]*|[A-Za-z0-9][A-Za-z0-9_./-]*(=[A-Za-z0-9_.-]*)?)(,(![A-Za-z0-9][A-Za-z0-9_./-]*|[A-Za-z0-9][A-Za-z0-9_./-]*(=[A-Za-z0-9_.-]*)?))*$
                        container:
                          description: The container that reports the result. By default it is the one named `trial`, or else the first.
                          type: string
                          minLength: 1
                          maxLength: 63
                        elasticPods:
                          description: Label selectors for the pods that the trial can start without, and go on without.
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 512
                            pattern: ^(![A-Za-z0-9][A-Za-z0-9_./-]*|[A-Za-z0-9][A-Za-z0-9_./-]*(=[A-Za-z0-9_.-]*)?)(,(![A-Za-z0-9][A-Za-z0-9_./-]*|[A-Za-z0-9][A-Za-z0-9_./-]*(=[A-Za-z0-9_.-]*)?))*$
                        podLabel:
                          description: "For pods that come from no pod template in the manifest: the label that holds the resource's name."
                          type: string
                          maxLength: 317
                          pattern: ^[A-Za-z0-9][A-Za-z0-9_./-]*$
                        containers:
                          description: "For a kind with no pod templates: the paths of the fields that have `command`, `args` and `env`."
                          maxItems: 16
                          type: array
                          items:
                            type: string
                            maxLength: 512
                            pattern: ^spec(\.([A-Za-z0-9_-]+|\*))*$
                    timeout:
                      description: Fails an attempt that runs longer, counted from its container's start.
                      x-kubernetes-int-or-string: true
                      pattern: ^(([0-9]+(\.[0-9]+)?(d|h|ms|m|s))+|[0-9]+)$
                      maxLength: 32
                      minimum: 1
                    retries:
                      default: 0
                      description: How often a trial that fails by itself runs again.
                      type: integer
                      minimum: 0
                      maximum: 100
                    reuse:
                      description: Starts the command once for each slot, and gives it trial after trial. It must call a helper's `run`.
                      type: boolean
                    keepPods:
                      default: failed
                      description: Which ended pods stay for inspection. `failed` keeps the newest ten that failed, and those of the best trial and the refit.
                      type: string
                      enum:
                        - none
                        - failed
                        - all
                    metricsFile:
                      description: "A file or folder to read the metrics from, in place of the log: text, JSON lines, CSV or TensorBoard events. It may start with `$(TRIAL_DIR)`."
                      type: string
                      minLength: 1
                      maxLength: 1024
                    metricPatterns:
                      description: For each metric name, an RE2 expression whose first group is the value in a line of the log. Or `last`, `min` or `max`, to find the metric by its name and record that value.
                      type: object
                      additionalProperties:
                        type: string
                        minLength: 1
                        maxLength: 1024
                      maxProperties: 32
                    stepPattern:
                      description: An RE2 expression whose first group is the step of the values on its line, and on the lines after it.
                      type: string
                      minLength: 1
                      maxLength: 1024
                  description: What one trial runs.
                  x-kubernetes-validations:
                    - rule: has(self.image) || has(self.template) || has(self.resource)
                      message: "a pod needs an image: set image, or give a template with one"
                    - rule: "!has(self.resource) || !(has(self.image) || has(self.imagePullPolicy) || has(self.command) || has(self.args) || has(self.env) || has(self.resources) || has(self.template))"
                      message: "it describes the whole trial: move image, imagePullPolicy, command, args, env, resources, template into its containers"
                      fieldPath: .resource
                    - rule: "!has(self.resource) || !has(self.reuse) || !self.reuse"
                      message: "each attempt gets a resource of its own: remove reuse"
                      fieldPath: .reuse
                    - rule: has(self.resource) || !has(self.resourceProfile)
                      message: "it describes trial.resource, which is not set: add that, or remove this"
                      fieldPath: .resourceProfile
                    - rule: "!has(self.metricsFile) || !has(self.reuse) || !self.reuse"
                      message: "a reused worker reports through the helper's run and report: remove metricsFile, or reuse"
                      fieldPath: .metricsFile
                steering:
                  description: What `parzen add`, `rerun` and `stop` have asked for.
                  type: object
                  properties:
                    add:
                      description: Trials to run next, outside the budget, even if the job has ended. Entries cannot be removed.
                      maxItems: 1000
                      type: array
                      items:
                        type: object
                        properties:
                          params:
                            description: Values by parameter name, which may lie outside the space. Missing ones are suggested.
                            type: object
                            x-kubernetes-preserve-unknown-fields: true
                            x-kubernetes-map-type: atomic
                          metrics:
                            description: A result that was measured elsewhere. The trial is then recorded, and does not run.
                            type: object
                            additionalProperties:
                              type: number
                        required:
                          - params
                    stop:
                      description: The numbers of trials to end. They count as pruned.
                      maxItems: 1000
                      type: array
                      items:
                        type: integer
                        minimum: 0
                    retry:
                      description: Raise this to let a job with no successful trial start over.
                      type: integer
                      minimum: 0
              required:
                - space
                - trial
              x-kubernetes-validations:
                - rule: self.algorithm != 'grid' || self.space.all(p, p.type == 'choice' || (has(p.min) && has(p.max) && (p.type == 'int' || has(p.step) || p.min == p.max)))
                  message: grid needs min and max on every number, and a step on every float
                  fieldPath: .algorithm
                - rule: self.algorithm != 'cmaes' || self.objectives.size() == 1
                  message: "cmaes follows one objective: use auto or tpe, or turn the others into constraints"
                  fieldPath: .algorithm
                - rule: "!has(self.algorithmOptions) || !has(self.algorithmOptions.startupTrials) || self.algorithm in ['auto', 'tpe']"
                  message: "startupTrials applies only to auto and tpe: remove it, or change the algorithm"
                  fieldPath: .algorithmOptions
                - rule: "!has(self.algorithmOptions) || !has(self.algorithmOptions.populationSize) || self.algorithm in ['cmaes']"
                  message: "populationSize applies only to cmaes: remove it, or change the algorithm"
                  fieldPath: .algorithmOptions
                - rule: "!has(self.timeout) || type(self.timeout) == int || self.timeout.matches('[1-9]')"
                  message: "timeout must be above 0: leave it out for no limit"
                  fieldPath: .timeout
                - rule: self.objectives.all(a, self.objectives.exists_one(b, b.metric == a.metric))
                  message: each objective needs its own metric
                  fieldPath: .objectives
                - rule: "!has(self.pruning) || self.objectives.size() == 1"
                  message: "pruning compares one objective: remove pruning, or turn the others into constraints"
                  fieldPath: .pruning
                - rule: (has(self.learnSpace) && self.learnSpace) || self.space.size() > 0
                  message: needs at least 1 entry
                  fieldPath: .space
                - rule: "!(has(self.learnSpace) && self.learnSpace) || !(self.algorithm == 'grid')"
                  message: "a grid needs the whole space in advance: declare it and remove learnSpace, or choose another algorithm"
                  fieldPath: .algorithm
                - rule: "!(has(self.learnSpace) && self.learnSpace) || !(has(self.spaceConstraints))"
                  message: "with learnSpace, a trial keeps such a constraint by the ranges that it asks for: remove this"
                  fieldPath: .spaceConstraints
                - rule: "!(has(self.learnSpace) && self.learnSpace) || !(has(self.validation) && (has(self.validation.folds) || has(self.validation.repeats)))"
                  message: "with learnSpace, a trial's folds or repeats could ask for different parameters: run them within the trial"
                  fieldPath: .validation
                - rule: "!(has(self.learnSpace) && self.learnSpace) || !(has(self.mlflow))"
                  message: "with learnSpace, a trial's parameters are known only at its end, too late for its MLflow run: log from the trial"
                  fieldPath: .mlflow
                - rule: "!(has(self.learnSpace) && self.learnSpace) || !(has(self.pruning) && !(has(self.trial.reuse) && self.trial.reuse))"
                  message: "with learnSpace, a trial is asked to end itself, and only a worker can hear that: set trial.reuse"
                  fieldPath: .pruning
                - rule: has(self.maxTrials) || has(self.timeout) || self.algorithm == 'grid'
                  message: "the job would never end: set maxTrials or timeout"
                  fieldPath: .maxTrials
                - rule: "!has(self.trial.timeout) || type(self.trial.timeout) == int || self.trial.timeout.matches('[1-9]')"
                  message: "timeout must be above 0: leave it out for no limit"
                  fieldPath: .trial
                - rule: "!has(self.validation) || (has(self.validation.folds) ? !has(self.validation.trainRatio) : has(self.validation.trainRatio) || has(self.validation.repeats))"
                  message: set either folds or trainRatio, and not both; repeats goes with either, or alone
                  fieldPath: .validation
                - rule: "!has(self.validation) || !has(self.validation.trainRatio) || (self.validation.trainRatio > 0.0 && self.validation.trainRatio < 1.0)"
                  message: trainRatio must be above 0 and below 1
                  fieldPath: .validation
                - rule: "!has(self.validation) || !has(self.validation.folds) || !has(self.validation.repeats) || self.validation.folds * self.validation.repeats <= 20"
                  message: folds times repeats must be at most 20
                  fieldPath: .validation
              description: What to tune, how, and for how long.
            status:
              type: object
              properties:
                observedGeneration:
                  type: integer
                  description: The generation of the spec that this status reflects.
                uid:
                  description: On a cluster, the job's UID. Another shows that the status has been restored.
                  type: string
                workspaceUid:
                  description: If the job was restored, the UID that its workspace is named after.
                  type: string
                generationOffset:
                  description: If the job was restored or imported, what its trials' `generation` adds to `metadata.generation`.
                  type: integer
                phase:
                  type: string
                  enum:
                    - Pending
                    - Running
                    - Suspended
                    - Succeeded
                    - Failed
                  description: Where the job stands.
                reason:
                  description: "What `kubectl get` shows: why the job ended or waits, or its last failure."
                  type: string
                progress:
                  description: Finished trials out of the budget, such as `12/32`.
                  type: string
                conditions:
                  type: array
                  items:
                    type: object
                    properties:
                      type:
                        type: string
                        description: Complete, Failed, Suspended, Blocked, Queued, Throttled, AmbiguousResult, NoCurve, OutsideSpace, UnusedResults, Adjusted, Reconciling, Stalled or MlflowSynced.
                      status:
                        type: string
                        enum:
                          - "True"
                          - "False"
                          - Unknown
                        description: Whether the condition holds.
                      reason:
                        type: string
                        description: The cause, in one word.
                      message:
                        type: string
                        description: The cause, for a person.
                      lastTransitionTime:
                        type: string
                        format: date-time
                        description: When `status` last changed.
                      observedGeneration:
                        description: The generation of the spec that it refers to.
                        type: integer
                    required:
                      - type
                      - status
                      - reason
                      - message
                      - lastTransitionTime
                  x-kubernetes-list-type: map
                  x-kubernetes-list-map-keys:
                    - type
                  description: Complete and Failed as on a Job; Suspended; Blocked with its cause; Reconciling and Stalled for GitOps.
                seed:
                  description: The seed of the search.
                  type: integer
                space:
                  description: With `learnSpace`, the parameters that the trials have asked for.
                  maxItems: 256
                  type: array
                  items:
                    type: object
                    properties:
                      name:
                        type: string
                        maxLength: 128
                        pattern: ^[\p{L}\p{M}\p{N}_.-]+$
                        description: "The name under which a trial receives the value: letters and digits of any script, `_`, `-` and `.`."
                      type:
                        type: string
                        enum:
                          - float
                          - int
                          - choice
                        description: A real number, a whole number, or one of `values`.
                      min:
                        description: The lowest value. A real value, never a logarithm. A float with no `step` is suggested only above it.
                        type: number
                      max:
                        description: The highest value. A real value, never a logarithm. A float with no `step` is suggested only below it.
                        type: number
                      log:
                        description: Search on a logarithmic scale. With `step`, the values stay evenly spaced, and small ones are likelier.
                        type: boolean
                      step:
                        description: The distance between values, counted from `min`, or from 0 without one.
                        type: number
                      mean:
                        description: The centre of a normal prior (log-normal with `log`), truncated to the bounds where given.
                        type: number
                      stddev:
                        description: The prior's standard deviation; with `log`, in natural-log units.
                        type: number
                      values:
                        description: "The options of a choice: any distinct JSON values."
                        minItems: 1
                        maxItems: 4096
                        type: array
                        items:
                          nullable: true
                          x-kubernetes-preserve-unknown-fields: true
                      weights:
                        description: The prior weight of each of `values`. A value of weight 0 is never suggested.
                        maxItems: 4096
                        type: array
                        items:
                          type: number
                          minimum: 0
                      ordered:
                        description: Whether neighbouring `values` behave alike. By default, true when all are numbers.
                        type: boolean
                      floats:
                        description: The numbers in `values` that are floats. The other whole numbers are then ints, even beside a fraction.
                        maxItems: 4096
                        type: array
                        items:
                          type: number
                      flag:
                        description: What `$(params)` calls the parameter, such as `-b`, `--no-amp` or `+optim.lr`. By default, its name.
                        type: string
                        maxLength: 128
                        pattern: ^[^\s=]+$
                      backfill:
                        description: For a parameter that is added to a job, the value that its earlier trials had. They then still apply.
                        nullable: true
                        x-kubernetes-preserve-unknown-fields: true
                      when:
                        description: Makes the parameter active only if each named earlier parameter is active and has one of these values.
                        type: object
                        additionalProperties:
                          minItems: 1
                          maxItems: 4096
                          type: array
                          items:
                            nullable: true
                            x-kubernetes-preserve-unknown-fields: true
                        maxProperties: 16
                      trials:
                        description: How many trials in a row have asked for this range. It counts no further than 8.
                        type: integer
                      varies:
                        description: Whether trials ask for different ranges. The range here then covers all of them.
                        type: boolean
                    required:
                      - name
                      - type
                startTime:
                  description: When the job first planned a trial.
                  type: string
                  format: date-time
                completionTime:
                  description: When the job finished.
                  type: string
                  format: date-time
                clock:
                  description: The time that counts toward `spec.timeout`.
                  type: object
                  properties:
                    seconds:
                      type: number
                      description: Time used before `since`.
                    since:
                      description: When the clock last started. Absent while it is paused.
                      type: string
                      format: date-time
                  required:
                    - seconds
                usage:
                  description: What the attempts that have ended used, lost ones included. Absent until the first one ends.
                  type: object
                  properties:
                    seconds:
                      type: number
                      description: How long they ran, added up. Time spent waiting is left out.
                    cpuSeconds:
                      type: number
                      description: The CPUs that their pods requested, times the pods' seconds. 0 in a local job.
                    gpuSeconds:
                      type: number
                      description: The same for GPUs. In a local job, the GPUs that Parzen gave them.
                    unmeasured:
                      description: How many attempts are missing from these figures, wholly or in part. The true use is then higher.
                      type: integer
                  required:
                    - seconds
                    - cpuSeconds
                    - gpuSeconds
                counts:
                  type: object
                  properties:
                    pending:
                      type: integer
                      description: Planned, and not yet seen running.
                    running:
                      type: integer
                      description: Running.
                    succeeded:
                      type: integer
                      description: Ended with a result.
                    pruned:
                      type: integer
                      description: "Ended early: by `pruning`, by itself, by hand, or by an edit of the space."
                    failed:
                      type: integer
                      description: Ended without a result.
                    stopped:
                      type: integer
                      description: Interrupted by the job. These spend no budget.
                  required:
                    - pending
                    - running
                    - succeeded
                    - pruned
                    - failed
                    - stopped
                  description: Trials by state, archived ones included.
                failures:
                  description: Failed trials by reason.
                  type: object
                  additionalProperties:
                    type: integer
                trialsSinceBest:
                  description: Trials finished since the last new best, which `patience` limits.
                  type: integer
                initialTrialsPlanned:
                  description: How many of `spec.initialTrials` have become trials.
                  type: integer
                warmStart:
                  description: If `spec.warmStart` goes by labels, the names of all the jobs that it came to.
                  type: array
                  items:
                    type: string
                setup:
                  description: Until a trial succeeds, a hash of the fields whose edit lets the job start over.
                  type: string
                commands:
                  description: The last ten commands that trials ran with, which tell the trials before an edit from those after it.
                  type: array
                  items:
                    type: object
                    properties:
                      since:
                        type: integer
                        description: The first generation of the spec that ran trials with it.
                      hash:
                        type: string
                        description: A hash of the trials' command, variables, config and image.
                    required:
                      - since
                      - hash
                countedFrom:
                  description: If the job has started over, the first trial since. Earlier ones without a result no longer count.
                  type: integer
                best:
                  description: The feasible trial that leads on the first objective. The next objective breaks a tie.
                  type: object
                  properties:
                    number:
                      type: integer
                      description: The trial's number, from 0.
                    value:
                      type: number
                      description: The first objective, as reported.
                    params:
                      description: The values of the active parameters, as the trial received them.
                      type: object
                      x-kubernetes-preserve-unknown-fields: true
                      x-kubernetes-map-type: atomic
                    metrics:
                      type: object
                      additionalProperties:
                        type: number
                      x-kubernetes-map-type: atomic
                      description: What the trial reported.
                  required:
                    - number
                    - value
                    - params
                    - metrics
                baseline:
                  description: The trial that ran the first of `spec.initialTrials`.
                  type: object
                  properties:
                    number:
                      type: integer
                      description: The trial's number, from 0.
                    value:
                      type: number
                      description: The first objective, as reported.
                  required:
                    - number
                paretoFront:
                  description: With several objectives, the feasible trials that no other beats on all. A huge front omits `params`.
                  type: array
                  items:
                    type: object
                    properties:
                      number:
                        type: integer
                        description: The trial's number, from 0.
                      value:
                        type: number
                        description: The first objective, as reported.
                      params:
                        description: The values of the active parameters, as the trial received them.
                        type: object
                        x-kubernetes-preserve-unknown-fields: true
                        x-kubernetes-map-type: atomic
                      metrics:
                        type: object
                        additionalProperties:
                          type: number
                        x-kubernetes-map-type: atomic
                        description: What the trial reported.
                    required:
                      - number
                      - value
                      - metrics
                paretoFrontSize:
                  description: The size of the whole front, should it be too long to list.
                  type: integer
                refit:
                  description: The final run that `spec.refit` asks for.
                  type: object
                  properties:
                    number:
                      type: integer
                      description: The trial whose parameters it uses.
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
                  required:
                    - number
                    - params
                    - state
                mlflow:
                  description: Where the job is in MLflow.
                  type: object
                  properties:
                    experimentId:
                      type: string
                      description: The experiment's id.
                    runId:
                      type: string
                      description: The id of the job's parent run.
                  required:
                    - experimentId
                    - runId
                archives:
                  description: How many TrialArchives hold the trials that `trials` no longer lists.
                  type: integer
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
                  description: Every trial of a small job; of a large one, those in flight and the latest.
              required:
                - observedGeneration
                - phase
                - conditions
                - counts
                - trials
              description: What the search has done so far.
              default:
                observedGeneration: 0
                phase: Pending
                conditions: []
                counts:
                  pending: 0
                  running: 0
                  succeeded: 0
                  pruned: 0
                  failed: 0
                  stopped: 0
                trials: []
          x-kubernetes-validations:
            - rule: self.metadata.name.size() <= 63
              message: metadata.name may have 63 characters at most, since it becomes a label
            - rule: "(has(self.spec.trial.resource) ? has(oldSelf.spec.trial.resource) && self.spec.trial.resource.kind == oldSelf.spec.trial.resource.kind && self.spec.trial.resource.apiVersion.split('/')[0] == oldSelf.spec.trial.resource.apiVersion.split('/')[0] : !has(oldSelf.spec.trial.resource)) || (oldSelf.?status.counts.pending.orValue(0) + oldSelf.?status.counts.running.orValue(0) == 0 && !(oldSelf.?status.refit.state.orValue('') in ['Pending', 'Running']))"
              fieldPath: .spec.trial.resource
              message: "its kind cannot change while trials are under way: set suspend, and wait until the job is Suspended"
            - rule: oldSelf.?status.counts.succeeded.orValue(0) == 0 || (has(self.spec.constraints) == has(oldSelf.spec.constraints) && (!has(self.spec.constraints) || self.spec.constraints == oldSelf.spec.constraints))
              message: cannot be changed once a trial has succeeded, since its result depends on it
              fieldPath: .spec.constraints
            - rule: oldSelf.?status.counts.succeeded.orValue(0) == 0 || (has(self.spec.validation) == has(oldSelf.spec.validation) && (!has(self.spec.validation) || self.spec.validation == oldSelf.spec.validation))
              message: cannot be changed once a trial has succeeded, since its result depends on it
              fieldPath: .spec.validation
            - rule: oldSelf.?status.counts.succeeded.orValue(0) == 0 || (has(self.spec.warmStart) == has(oldSelf.spec.warmStart) && (!has(self.spec.warmStart) || self.spec.warmStart == oldSelf.spec.warmStart))
              message: cannot be changed once a trial has succeeded, since its result depends on it
              fieldPath: .spec.warmStart
            - rule: oldSelf.?status.counts.succeeded.orValue(0) == 0 || (has(self.spec.seed) == has(oldSelf.spec.seed) && (!has(self.spec.seed) || self.spec.seed == oldSelf.spec.seed))
              message: cannot be changed once a trial has succeeded, since its result depends on it
              fieldPath: .spec.seed
            - rule: oldSelf.?status.counts.succeeded.orValue(0) == 0 || (has(self.spec.learnSpace) == has(oldSelf.spec.learnSpace) && (!has(self.spec.learnSpace) || self.spec.learnSpace == oldSelf.spec.learnSpace))
              message: cannot be changed once a trial has succeeded, since its result depends on it
              fieldPath: .spec.learnSpace
            - rule: oldSelf.?status.counts.succeeded.orValue(0) == 0 || (self.spec.objectives.size() == oldSelf.spec.objectives.size() && self.spec.objectives.all(i, o, o.metric == oldSelf.spec.objectives[i].metric && o.direction == oldSelf.spec.objectives[i].direction))
              message: cannot be changed but for target and take once a trial has succeeded, since its result depends on it
              fieldPath: .spec.objectives
            - rule: oldSelf.?status.counts.succeeded.orValue(0) == 0 || (self.spec.space == oldSelf.spec.space || oldSelf.spec.space.all(p, self.spec.space.exists(q, q.name == p.name)))
              message: "a parameter cannot be removed or renamed once a trial has succeeded, since its result depends on it: to fix it, narrow it to one value"
              fieldPath: .spec.space
            - rule: oldSelf.?status.counts.succeeded.orValue(0) == 0 || (!has(oldSelf.spec.initialTrials) || (has(self.spec.initialTrials) && self.spec.initialTrials.size() >= oldSelf.spec.initialTrials.size() && (self.spec.space != oldSelf.spec.space || oldSelf.spec.initialTrials.all(i, t, self.spec.initialTrials[i] == t))))
              message: can only be appended to, or changed together with the space
              fieldPath: .spec.initialTrials
            - rule: "!oldSelf.?spec.steering.add.hasValue() || (self.?spec.steering.add.hasValue() && self.spec.steering.add.size() >= oldSelf.spec.steering.add.size())"
              message: "add cannot lose entries, since trials refer to them by their place: apply the manifest with parzen submit, which keeps those that the job has"
              fieldPath: .spec.steering
            - rule: "!has(oldSelf.spec.workspace) || !has(oldSelf.spec.workspace.size) || (has(self.spec.workspace) && has(self.spec.workspace.size) && self.spec.workspace.size == oldSelf.spec.workspace.size)"
              message: "size cannot be changed, since the claim exists: for more room, edit the claim itself"
              fieldPath: .spec.workspace
            - rule: "!has(oldSelf.spec.workspace) || !has(oldSelf.spec.workspace.storageClassName) || (has(self.spec.workspace) && has(self.spec.workspace.storageClassName) && self.spec.workspace.storageClassName == oldSelf.spec.workspace.storageClassName)"
              message: "storageClassName cannot be changed, since the claim exists: for more room, edit the claim itself"
              fieldPath: .spec.workspace
            - rule: "!has(oldSelf.spec.workspace) || !has(oldSelf.spec.workspace.accessMode) || (has(self.spec.workspace) && has(self.spec.workspace.accessMode) && self.spec.workspace.accessMode == oldSelf.spec.workspace.accessMode)"
              message: "accessMode cannot be changed, since the claim exists: for more room, edit the claim itself"
              fieldPath: .spec.workspace
