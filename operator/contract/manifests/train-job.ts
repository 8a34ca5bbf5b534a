/** Mounts the workspace in a TrainJob's pods, which come from a runtime and take volumes but no further containers. */
import { isRecord } from '../../api/json.ts';
import { Refusal } from '../../engine/backend.ts';
import { WORKSPACE_UNAVAILABLE } from '../transfer.ts';
import { joined, type PodAddition } from './pod-manifest.ts';

type Fields = Record<string, unknown>;

/** The field that changes a runtime's pods, by its name in Kubeflow Trainer 2.2 and later, in 2.1, and in 2.0. */
export const OVERRIDE_FIELDS = ['runtimePatches', 'podTemplateOverrides', 'podSpecOverrides'] as const;
export type OverrideField = (typeof OVERRIDE_FIELDS)[number];

/** The name of the Job that trains, and of the container that trains in each Job. */
export const NODE = 'node';
/** An MPI runtime has a Job of this name as well, which trains too. */
export const LAUNCHER = 'launcher';

/** Kubeflow's own runtimes that have a launcher. */
const MPI_RUNTIMES = ['deepspeed-distributed', 'mlx-distributed', 'mpi-distributed'];

/** On a TrainJob whose workspace is mounted in its nodes alone: the runtime that was taken to have no launcher. */
export const NODES_ONLY = 'parzen.dev/runtime-without-launcher';

export interface TrainerSetting {
  /** The override field that the cluster's Trainer knows. By default, the field of the newest Trainer. */
  overrideField?: OverrideField | undefined;
  /** The runtimes that turned out to have a launcher in earlier attempts. */
  launcherRuntimes?: ReadonlySet<string> | undefined;
}

function itemOf(parent: Fields, field: string, fits: (item: Fields) => boolean, otherwise: Fields): Fields {
  const list: unknown[] = Array.isArray(parent[field]) ? parent[field] : (parent[field] = []);
  const found = list.filter(isRecord).find(fits);
  if (!found) list.push(otherwise);
  return found ?? otherwise;
}

/** Trainer 2.0 allows each Job only one override, so the folder is added to the user's own where there is one. */
function joinPodSpecOverrides(spec: Fields, jobs: string[], { volumes, mounts }: PodAddition): void {
  const targets =
    (job: string) =>
    ({ targetJobs }: Fields): boolean =>
      Array.isArray(targetJobs) && targetJobs.some((each) => isRecord(each) && each.name === job);
  const overrides = jobs.map((name) => itemOf(spec, 'podSpecOverrides', targets(name), { targetJobs: [{ name }] }));
  for (const override of new Set(overrides)) {
    const container = itemOf(override, 'containers', ({ name }) => name === NODE, { name: NODE });
    override.volumes = joined(override.volumes, volumes);
    container.volumeMounts = joined(container.volumeMounts, mounts);
  }
}

function addOverride(spec: Fields, field: OverrideField, jobs: string[], folder: PodAddition): void {
  const pod = { spec: { volumes: folder.volumes, containers: [{ name: NODE, volumeMounts: folder.mounts }] } };
  if (field === 'podSpecOverrides') joinPodSpecOverrides(spec, jobs, folder);
  else if (field === 'podTemplateOverrides')
    spec[field] = joined(spec[field], { targetJobs: jobs.map((name) => ({ name })), ...pod });
  else {
    const replicatedJobs = jobs.map((name) => ({ name, template: { spec: { template: pod } } }));
    const trainingRuntimeSpec = { template: { spec: { replicatedJobs } } };
    spec[field] = joined(spec[field], { manager: 'parzen.dev/workspace', trainingRuntimeSpec });
  }
}

/**
 * Changes a TrainJob's `spec`, and returns the annotations that the TrainJob needs. A launcher is named only where the
 * runtime is known to have one: otherwise Trainer would refuse the override, or from 2.3 on add an empty Job for it.
 */
export function mountInTrainJob(spec: unknown, folder: PodAddition, setting: TrainerSetting): Record<string, string> {
  if (!isRecord(spec) || !folder.volumes) return {};
  if (folder.initContainers) {
    const message = 'this kind takes no sidecar to copy its files: set workspace.claimName to a ReadWriteMany claim';
    throw new Refusal(WORKSPACE_UNAVAILABLE, message);
  }
  const { kind, name } = isRecord(spec.runtimeRef) ? spec.runtimeRef : {};
  const isOfNamespace = kind === 'TrainingRuntime';
  const runtime = `${isOfNamespace ? kind : 'ClusterTrainingRuntime'}/${String(name)}`;
  const isKubeflows = !isOfNamespace && MPI_RUNTIMES.includes(String(name));
  const hasLauncher = isKubeflows || setting.launcherRuntimes?.has(runtime);
  const field = OVERRIDE_FIELDS.find((each) => spec[each]) ?? setting.overrideField ?? OVERRIDE_FIELDS[0];
  addOverride(spec, field, hasLauncher ? [NODE, LAUNCHER] : [NODE], folder);
  return hasLauncher ? {} : { [NODES_ONLY]: runtime };
}
