/** The kinds that need no `trial.resourceProfile`. Each comment names the release whose source and CRD it rests on. */
import { isRecord, own, type Json } from '../../json.ts';
import type { TrialSpec } from '../trial-spec.ts';
import { groupOf, kindOf, type Profile } from './fields.ts';

/** How Parzen follows and adjusts one kind of resource. Paths are dotted, and `*` stands for every item or member. */
export interface Preset {
  profile: Profile;
  /** Values for fields that the manifest leaves out, mostly so that only `trial.retries` retries a crash. */
  defaults?: Record<string, Json>;
  /** Fields to remove, mostly those that make the controller delete the pods before their logs are read. */
  dropped?: (string | string[])[];
  /**
   * Whether the resource counts as succeeded once `spec.completions` of its pods have. Its controller reports the same
   * only a second later.
   */
  countsCompletions?: boolean;
  /** Whether the resource has no pod templates, but takes volumes for its pods as a TrainJob does. */
  hasPodOverrides?: boolean;
}

const INDEX = 'batch.kubernetes.io/job-completion-index';
const JOBSET = 'jobset.sigs.k8s.io';

function sparkTemplate(role: string): Record<string, Json> {
  const path = `spec.${role}.template`;
  return { [path]: {}, [`${path}.spec`]: {}, [`${path}.spec.containers`]: [{ name: `spark-kubernetes-${role}` }] };
}

/**
 * How long a RayJob keeps its cluster before shutting it down, which leaves time to read the log. Parzen deletes the
 * RayJob as soon as the log is read.
 */
const RAY_LOG_SECONDS = 300;

/**
 * KubeRay 1.5 to 1.8. The script's output is in the log of what submits it: a Job of the same name, or in SidecarMode a
 * container that KubeRay adds to the head's pod. A stopped script is also Complete.
 */
function rayJob({ submissionMode, shutdownAfterJobFinishes }: Record<string, unknown>): Preset {
  const profile = {
    succeeded: ['status.jobDeploymentStatus=Complete'],
    failed: [
      'status.jobDeploymentStatus=Failed',
      'status.jobDeploymentStatus=ValidationFailed',
      'status.jobStatus=STOPPED',
    ],
    queued: ['status.jobDeploymentStatus=Suspended', 'status.jobDeploymentStatus=Suspending'],
    elasticPods: ['ray.io/node-type=worker'],
  };
  if (submissionMode === 'SidecarMode') {
    return {
      profile: { ...profile, resultPod: ['ray.io/node-type=head'], container: 'ray-job-submitter' },
      defaults: shutdownAfterJobFinishes === true ? { 'spec.ttlSecondsAfterFinished': RAY_LOG_SECONDS } : {},
      dropped: ['spec.ttlSecondsAfterFinished', 'spec.deletionStrategy'],
    };
  }
  return {
    profile: { ...profile, resultPod: ['batch.kubernetes.io/job-name'], podLabel: 'batch.kubernetes.io/job-name' },
    // In HTTPMode the output reaches no container's log, so the default mode submits the same script in its place.
    dropped: ['spec.deletionStrategy', ...(submissionMode === 'HTTPMode' ? ['spec.submissionMode'] : [])],
  };
}

/** A preset that depends on the resource is a function of its `spec`. */
const PRESETS: Record<string, Preset | ((spec: Record<string, unknown>) => Preset)> = {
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
  // Kubeflow Trainer 2.0 to 2.4. Its pods come from a runtime, through a JobSet of the same name. Only MPI has a launcher.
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
    hasPodOverrides: true,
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
  'RayJob.ray.io': rayJob,
  // Spark Operator 2.3 to 2.6. SUBMISSION_FAILED turns into FAILED once no retry is left. RESUMING lasts until the driver exists.
  'SparkApplication.sparkoperator.k8s.io': {
    profile: {
      succeeded: ['status.applicationState.state=COMPLETED'],
      failed: ['status.applicationState.state=FAILED'],
      queued: ['SUSPENDING', 'SUSPENDED', 'RESUMING'].map((state) => `status.applicationState.state=${state}`),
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
  const preset = own(PRESETS, `${kind.kind}.${groupOf(kind)}`);
  return typeof preset === 'function' ? preset(isRecord(resource.spec) ? resource.spec : {}) : preset;
}

/** The resource's profile: the fields of `trial.resourceProfile`, and the kind's preset for the other fields. */
export function profileOf({ resource = {}, resourceProfile }: TrialSpec): Profile {
  return { ...presetOf(resource)?.profile, ...resourceProfile };
}
