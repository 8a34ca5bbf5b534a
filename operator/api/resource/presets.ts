/** The kinds that need no `trial.resourceProfile`. Each comment names the release whose source and CRD it rests on. */
import { own, type Json } from '../json.ts';
import type { TrialSpec } from '../trial-spec.ts';
import { groupOf, kindOf, type Profile } from './fields.ts';

/** Paths are dotted, and `*` stands for every item or member. */
export interface Preset {
  profile: Profile;
  /** Set where the manifest is silent, mostly so that a crash is retried only as often as `trial.retries` says. */
  defaults?: Record<string, Json>;
  /** Left out, mostly since the controller would remove the pods, and so their logs, before they are read. */
  dropped?: (string | string[])[];
  /** It is sure to succeed once `spec.completions` of its pods have. Its controller says so only a second later. */
  countsCompletions?: boolean;
  /** For a kind with no pod templates: the list whose entries add volumes to the pods of one name. */
  podOverrides?: { field: string; target: string };
}

const INDEX = 'batch.kubernetes.io/job-completion-index';
const JOBSET = 'jobset.sigs.k8s.io';

function sparkTemplate(role: string): Record<string, Json> {
  const path = `spec.${role}.template`;
  return { [path]: {}, [`${path}.spec`]: {}, [`${path}.spec.containers`]: [{ name: `spark-kubernetes-${role}` }] };
}

const PRESETS: Record<string, Preset> = {
  // Kubernetes 1.33
  'Job.batch': {
    profile: {
      succeeded: ['condition=Complete', 'condition=SuccessCriteriaMet'],
      failed: ['condition=Failed'],
      queued: ['condition=Suspended'],
      resultPod: [`${INDEX}=0`, `!${INDEX}`],
    },
    defaults: { 'spec.backoffLimit': 0, 'spec.template.spec.restartPolicy': 'Never' },
    dropped: ['spec.ttlSecondsAfterFinished'],
    countsCompletions: true,
  },
  // JobSet 0.12
  'JobSet.jobset.x-k8s.io': {
    profile: {
      succeeded: ['condition=Completed'],
      failed: ['condition=Failed'],
      queued: ['condition=Suspended'],
      resultPod: [`${JOBSET}/job-global-index=0,${INDEX}=0`, `${JOBSET}/job-global-index=0,!${INDEX}`],
    },
    defaults: {
      'spec.replicatedJobs.*.template.spec.backoffLimit': 0,
      'spec.replicatedJobs.*.template.spec.template.spec.restartPolicy': 'Never',
    },
    dropped: ['spec.ttlSecondsAfterFinished', 'spec.replicatedJobs.*.template.spec.ttlSecondsAfterFinished'],
  },
  // Kubeflow Trainer 2.0. Its pods come from a runtime, through a JobSet of the same name. Only MPI has a launcher.
  'TrainJob.trainer.kubeflow.org': {
    profile: {
      succeeded: ['condition=Complete'],
      failed: ['condition=Failed'],
      queued: ['condition=Suspended'],
      resultPod: [`${JOBSET}/replicatedjob-name=launcher`, `${JOBSET}/replicatedjob-name=node,${INDEX}=0`],
      container: 'node',
      podLabel: `${JOBSET}/jobset-name`,
      containers: ['spec.trainer'],
    },
    defaults: { 'spec.trainer': {} },
    podOverrides: { field: 'podSpecOverrides', target: 'node' },
  },
  // Kubeflow Training Operator 1.9. With no Master, the first Worker has its role.
  'PyTorchJob.kubeflow.org': {
    profile: {
      succeeded: ['condition=Succeeded'],
      failed: ['condition=Failed'],
      queued: ['condition=Suspended'],
      resultPod: ['training.kubeflow.org/job-role=master'],
      container: 'pytorch',
    },
    defaults: { 'spec.pytorchReplicaSpecs.*.restartPolicy': 'Never' },
    dropped: ['spec.runPolicy.ttlSecondsAfterFinished', 'spec.runPolicy.cleanPodPolicy'],
  },
  // KubeRay 1.5. A Job of the same name submits the script and prints its output. A stopped script is also Complete.
  'RayJob.ray.io': {
    profile: {
      succeeded: ['status.jobDeploymentStatus=Complete'],
      failed: [
        'status.jobDeploymentStatus=Failed',
        'status.jobDeploymentStatus=ValidationFailed',
        'status.jobStatus=STOPPED',
      ],
      queued: ['status.jobDeploymentStatus=Suspended', 'status.jobDeploymentStatus=Suspending'],
      resultPod: ['batch.kubernetes.io/job-name'],
      elasticPods: ['ray.io/node-type=worker'],
      podLabel: 'batch.kubernetes.io/job-name',
    },
  },
  // Spark Operator 2.3. SUBMISSION_FAILED turns into FAILED once no retry is left. It has no state for a queue.
  'SparkApplication.sparkoperator.k8s.io': {
    profile: {
      succeeded: ['status.applicationState.state=COMPLETED'],
      failed: ['status.applicationState.state=FAILED'],
      resultPod: ['spark-role=driver'],
      container: 'spark-kubernetes-driver',
      elasticPods: ['spark-role=executor'],
    },
    defaults: { ...sparkTemplate('driver'), ...sparkTemplate('executor') },
    dropped: ['spec.timeToLiveSeconds', ['spec', 'sparkConf', 'spark.kubernetes.namespace']],
  },
};

export const PRESET_KINDS = Object.keys(PRESETS).map((key) => key.slice(0, key.indexOf('.')));

export function presetOf(resource: Record<string, unknown>): Preset | undefined {
  const kind = kindOf(resource);
  return own(PRESETS, `${kind.kind}.${groupOf(kind)}`);
}

/** The fields that the job sets, and its kind's preset for the others. */
export function profileOf({ resource = {}, resourceProfile }: TrialSpec): Profile {
  return { ...presetOf(resource)?.profile, ...resourceProfile };
}
