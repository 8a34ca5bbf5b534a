import { expect, it } from 'vitest';
import { shellJob } from '../../../test/support/jobs.ts';
import { controlOf } from '../../contract/control.ts';
import { podManifest } from '../../contract/manifests/pod-manifest.ts';
import { checkSpec } from '../../engine/state/check-spec.ts';
import { WorkerPods } from './worker-pods.ts';

it("gives a worker each trial's MLflow run with that trial, and no token", () => {
  const spec = checkSpec(shellJob('job', '', { trial: { reuse: true, env: [] } }).spec).value;
  const variables = { MLFLOW_RUN_ID: 'run', MLFLOW_TRACKING_URI: 'uri' };
  const launch = {
    id: { trial: 3, attempt: 0 },
    owner: { number: 3, params: { x: 1 } },
    jobName: 'job',
    spec,
    variables,
  };
  const addition = new WorkerPods({ now: () => 0 }, () => undefined).addition('pod', launch, {});
  const pod = podManifest({ name: 'job', uid: 'uid' }, launch, [], [addition]);
  const names = pod.spec.containers[0].env.map(({ name }) => name);
  expect(names).toEqual(['TRIAL_WORKER', 'TRIAL_JOB', 'MLFLOW_TRACKING_URI', 'PYTHONUNBUFFERED']);
  expect(controlOf(pod, 'assignment').assignment.variables).toMatchObject({ MLFLOW_RUN_ID: 'run', TRIAL_NUMBER: '3' });
  expect(pod.spec.automountServiceAccountToken).toBe(false);
});
