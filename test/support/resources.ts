/** Jobs whose trials are resources, for every tier of tests. */
import { X } from './jobs.ts';

export const INDEX = 'batch.kubernetes.io/job-completion-index';

export function shellTemplate(script: string, spec = {}, container = {}) {
  const image = { image: 'local/busybox:latest', imagePullPolicy: 'Never' };
  return { spec: { containers: [{ name: 'main', ...image, command: ['sh', '-c', script], ...container }], ...spec } };
}

/** A script that does `first` in a run's first attempt, and gives the loss 1 in any other. */
export const firstAttempt = (first: string) => `case $(trial.name) in *-0) ${first};; *) echo loss=1;; esac`;

/** The spec of a Job. With `nodes`, the script can read its rank in `$JOB_COMPLETION_INDEX`. */
function jobSpec(template: object, { nodes, ...spec }: Record<string, unknown> = {}) {
  return { ...(nodes && { completionMode: 'Indexed', parallelism: nodes, completions: nodes }), template, ...spec };
}

export const batchJob = (template: object, spec = {}) => ({
  apiVersion: 'batch/v1',
  kind: 'Job',
  spec: jobSpec(template, spec),
});

export const jobSet = (template: object, spec = {}) => ({
  apiVersion: 'jobset.x-k8s.io/v1alpha2',
  kind: 'JobSet',
  spec: { replicatedJobs: [{ name: 'node', template: { spec: jobSpec(template, { nodes: 2 }) } }], ...spec },
});

export function resourceJob(name: string, resource: object, { trial = {}, ...spec }: Record<string, unknown> = {}) {
  return {
    apiVersion: 'parzen.dev/v1',
    kind: 'TuningJob',
    metadata: { name },
    spec: { space: [X], algorithm: 'random', maxTrials: 1, ...spec, trial: { resource, ...(trial as object) } },
  };
}
