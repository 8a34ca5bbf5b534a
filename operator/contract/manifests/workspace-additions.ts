/** The containers, volumes and mounts through which a trial's pod reaches the job's upload and its own folder. */
import { isRecord } from '../../api/json.ts';
import type { Upload } from '../../api/spec/workspace.ts';
import type { ResolvedTemplate } from '../../api/trial/container.ts';
import type { Launch } from '../../engine/state/actions.ts';
import { folderOf } from '../../engine/state/folders.ts';
import { CONTROL_MOUNT, controlAnnotations } from '../control.ts';
import { FILES_PROGRAM, FOLDERS, type AttemptFolder } from '../files.ts';
import { CONTAINERS, uploadSecretName, workspaceName, type JobRef } from '../names.ts';
import type { Mount, PodAddition } from './pod-manifest.ts';

/**
 * The default sizes of Parzen's containers. All four are set, since a quota may require any of them. `withFittedSizes`
 * fits them to the namespace's limits.
 */
const RESOURCES = { requests: { cpu: '10m', memory: '64Mi' }, limits: { cpu: '1', memory: '256Mi' } };

export const VOLUME = 'parzen-volume';
export const UPLOAD_MOUNT = { name: 'parzen-upload', mountPath: FOLDERS.upload };
const TRIALS_MOUNT = { name: 'parzen-trials', mountPath: FOLDERS.trials };

/** Where a job's files are, and the image of the containers that move them. */
export interface Placement {
  job: JobRef;
  image: string;
  /** The trial's template, whose user the containers that move files run as. */
  runsLike: ResolvedTemplate;
  /**
   * The job's claim. Pods on any node can mount a shared claim. Any other is reached through the workspace's pod, at
   * `address`.
   */
  claim?: { name: string; isShared: boolean } | undefined;
  address?: string | undefined;
  signer?: { tokenFor(folder: AttemptFolder): string } | undefined;
}

/**
 * One of Parzen's containers that move files. It must be able to read whatever the trial writes, so it runs as the
 * trial's user, or as root if the template names no user.
 */
export function filesContainer(
  { job, image, runsLike }: Placement,
  name: string,
  args: string[],
  mounts: object[],
  env: object[] = [],
): object {
  const { template, container } = runsLike;
  const [ofPod, own] = [template.spec?.securityContext, container.securityContext].map((each) =>
    isRecord(each) ? each : {},
  );
  const namesUser = [ofPod, own].some((each) => each?.runAsUser !== undefined || each?.runAsNonRoot === true);
  return {
    name,
    image,
    imagePullPolicy: 'IfNotPresent',
    command: [...FILES_PROGRAM, ...args],
    env: [{ name: 'PARZEN_JOB_FOLDER', value: workspaceName(job) }, ...env],
    resources: RESOURCES,
    securityContext: {
      ...own,
      privileged: undefined,
      readOnlyRootFilesystem: true,
      ...(!namesUser && { runAsUser: 0 }),
    },
    terminationMessagePolicy: 'FallbackToLogsOnError',
    volumeMounts: mounts,
  };
}

/** Where the first container of a trial's pod finds the upload. */
function uploadSource({ job, claim }: Placement, { id, secrets }: Upload): PodAddition & { source: string } {
  const mounts = (name: string): Mount[] => [{ name, mountPath: FOLDERS.source, readOnly: true }];
  if (!secrets) return claim?.isShared ? { source: 'volume', mounts: mounts(VOLUME) } : { source: 'remote' };
  const sources = Array.from({ length: secrets }, (_, part) => ({ secret: { name: uploadSecretName(job, id, part) } }));
  const name = 'parzen-secrets';
  return { source: 'secrets', volumes: [{ name, projected: { sources } }], mounts: mounts(name) };
}

/**
 * What a pod mounts of a shared volume: the trial's folder, or for a worker, that of all the trials that it may be
 * given.
 */
function sharedMount(job: JobRef, launch: Launch): { name: string; mountPath: string; subPath: string } {
  const part = launch.spec.trial.reuse ? '' : `/${folderOf(launch)}`;
  return { name: VOLUME, mountPath: FOLDERS.trials + part, subPath: `${workspaceName(job)}/trials${part}` };
}

/**
 * The first container of a trial's pod. It makes or restores the trial's folder, and unpacks a copy of the upload for
 * this pod alone, since scripts write where they start.
 */
export function uploadAddition(placement: Placement, launch: Launch): PodAddition {
  const { job, claim } = placement;
  const upload = launch.spec.workspace?.upload;
  if (!upload && !claim) return {};
  const { source, volumes = [], mounts = [] } = upload ? uploadSource(placement, upload) : { source: '' };
  const args = ['fetch', ...(upload ? [source, upload.id] : [])];
  const folderMounts = claim?.isShared ? [{ name: VOLUME, mountPath: FOLDERS.volume }] : [CONTROL_MOUNT, TRIALS_MOUNT];
  const fetchMounts = [...mounts, ...(upload ? [UPLOAD_MOUNT] : []), ...(claim ? folderMounts : [])];
  const env = claim?.isShared ? [{ name: 'PARZEN_SHARED_FOLDER', value: sharedMount(job, launch).subPath }] : [];
  const initContainers = [filesContainer(placement, CONTAINERS.fetch, args, fetchMounts, env)];
  if (!upload) return { initContainers };
  return {
    initContainers,
    volumes: [...volumes, { name: UPLOAD_MOUNT.name, emptyDir: {} }],
    mounts: [UPLOAD_MOUNT],
    amend: (container) => ({ workingDir: FOLDERS.upload, ...container }),
  };
}

/** The trial's folder: on the volume itself, or on the node with a sidecar that mirrors it. */
export function folderAddition(placement: Placement, launch: Launch): PodAddition {
  const { job, claim, address = '', signer } = placement;
  if (!claim) return {};
  const folder = { name: folderOf(launch), attempt: launch.id.attempt };
  const paths = { folder: `${FOLDERS.trials}/${folder.name}` };
  if (claim.isShared) {
    const volumes = [{ name: VOLUME, persistentVolumeClaim: { claimName: claim.name } }];
    return { paths, volumes, mounts: [sharedMount(job, launch)] };
  }
  const mirror = filesContainer(placement, CONTAINERS.mirror, ['mirror'], [CONTROL_MOUNT, TRIALS_MOUNT]);
  return {
    paths,
    annotations: controlAnnotations({
      address,
      folder: { ...folder, token: signer?.tokenFor(folder), hasPeers: launch.spec.trial.resource && true },
    }),
    controls: ['address', 'folder'],
    volumes: [{ name: TRIALS_MOUNT.name, emptyDir: {} }],
    mounts: [TRIALS_MOUNT],
    initContainers: [{ ...mirror, restartPolicy: 'Always' }],
  };
}
