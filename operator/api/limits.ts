const KIB = 1024;

/** Every stated limit. Raising one is compatible; lowering one breaks stored jobs. */
export const LIMITS = {
  jobName: 63,
  specBytes: 128 * KIB,
  parameters: 256,
  parameterName: 128,
  choiceValues: 4096,
  conditions: 16,
  /** One trial's parameters as JSON, with the longest value of each. */
  pointBytes: 24 * KIB,
  /** `status.space` as JSON. */
  learnedSpaceBytes: 64 * KIB,
  objectives: 4,
  constraints: 8,
  spaceConstraints: 32,
  spaceConstraintText: 1024,
  /** The evaluation steps that all `spaceConstraints` together may take on one point. */
  spaceConstraintCost: 5000,
  metricName: 100,
  metricPattern: 1024,
  trials: 100_000,
  parallelism: 1000,
  initialTrials: 1000,
  /** The entries of `steering.add`, and likewise of `steering.stop`. */
  steering: 1000,
  warmStarts: 16,
  folds: 20,
  retries: 100,
  arguments: 1024,
  variables: 512,
  text: 64 * KIB,
  int32: 2 ** 31 - 1,
  /** What a pod's termination message holds. */
  resultBytes: 4096,
  objectBytes: 512 * KIB,
  keptFolders: 1000,
  /** The Secrets that hold one upload, each up to a megabyte of it. */
  uploadSecrets: 4,
} as const;
