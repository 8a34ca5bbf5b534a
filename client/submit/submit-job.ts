/**
 * Creates or edits a job together with its upload. A new job starts only once the upload is complete, and is deleted if
 * the upload fails.
 */
import { buffer } from 'node:stream/consumers';
import type { TuningJob } from '../../operator/api/job.ts';
import { sameJson } from '../../operator/api/json.ts';
import { LIMITS } from '../../operator/api/limits.ts';
import { resourceProblems } from '../../operator/api/rules/resource-rules.ts';
import { formatProblem } from '../../operator/api/schema/rule.ts';
import { DEFAULT_WORKSPACE_GIB, hasVolume, type Workspace } from '../../operator/api/spec/workspace.ts';
import { hasFailedOutright, trueCondition } from '../../operator/api/status/status.ts';
import { holdOf, isBeforeCreation } from '../../operator/contract/holds.ts';
import { ANNOTATIONS, jobRef, JOBS, LABELS, ownedBy, uploadSecretName } from '../../operator/contract/names.ts';
import { isUploading } from '../../operator/contract/transfer.ts';
import { setupOf } from '../../operator/engine/load/start-over.ts';
import { BROKEN_SCRIPT, mayHaveStarted } from '../../operator/engine/plan/broken-setup.ts';
import { ExitError } from '../../operator/kube/exec.ts';
import { pathOf, SECRETS } from '../../operator/kube/resource.ts';
import { METADATA_ONLY } from '../../operator/kube/transport.ts';
import { InputError } from '../errors.ts';
import type { ClusterSource } from '../source/cluster.ts';
import { unless, type Connection } from '../source/connection.ts';
import { steerOnCluster } from '../source/edit-spec.ts';
import { isAtRest } from '../source/job-state.ts';
import {
  checkMayExec,
  leaseAnnotation,
  onVolume,
  patchJob,
  untilObserved,
  whileLeased,
  type Waiting,
} from '../source/transfer.ts';
import { checkAddedVolume } from './added-volume.ts';
import { apply, type Submitted } from './apply.ts';
import type { UploadArchive } from './upload-archive.ts';

const SECRET_BYTES = 1_000_000;
/** How long erasing a job's folder may take. For a job at rest, the operator must first start the workspace's pod again. */
const ERASE_MS = { uploading: 5000, atRest: 30_000 };
const DELETE_TRIES = 6;
const UPLOAD_LABEL = 'parzen.dev/upload';

/**
 * Returns the `spec.workspace` to apply. The upload and the volume's size from an earlier submit stay, unless the
 * manifest or a new upload replaces them.
 */
export function workspaceFor(
  { spec }: Submitted,
  before: TuningJob | undefined,
  archive?: Pick<UploadArchive, 'id' | 'bytes'>,
): Workspace | undefined {
  const given = spec.workspace;
  const stored = before?.spec.workspace;
  if (!archive && !stored?.upload) return given;
  const { upload: named, ...fields } = given ?? {};
  const secrets = archive ? Math.ceil(archive.bytes / SECRET_BYTES) : 0;
  const needsVolume = hasVolume(given) || secrets > LIMITS.uploadSecrets || Boolean(stored?.size);
  const upload = archive ? { id: archive.id, secrets: needsVolume ? undefined : secrets } : (named ?? stored?.upload);
  // The default size leaves room for this upload, the one before it, and the trials' folders.
  const gib = Math.max(DEFAULT_WORKSPACE_GIB, Math.ceil((3 * (archive?.bytes ?? 0)) / 2 ** 30));
  const size = needsVolume && !given?.claimName ? (given?.size ?? stored?.size ?? `${gib}Gi`) : undefined;
  return { ...fields, size, upload };
}

async function sendSecrets(connection: Connection, job: TuningJob, archive: UploadArchive): Promise<void> {
  const { metadata } = job;
  const { labels, ownerReferences } = ownedBy(metadata, 'client');
  let part = 0;
  for await (const chunk of archive.chunks(SECRET_BYTES)) {
    const body = {
      metadata: {
        name: uploadSecretName(jobRef(job), archive.id, part),
        labels: { ...labels, [UPLOAD_LABEL]: archive.id },
        ownerReferences,
      },
      immutable: true,
      data: { [part++]: chunk.toString('base64') },
    };
    await connection
      .json({ method: 'POST', path: pathOf(SECRETS, metadata.namespace), body, timeoutMs: 120_000 })
      .catch(unless(409));
  }
}

/**
 * Whether the job's upload should be in Secrets that do not exist, as when the job was restored without them. The
 * cluster is asked only about a job that has come from elsewhere, or is blocked.
 */
async function lacksSecrets(connection: Connection, job: TuningJob): Promise<boolean> {
  const { metadata, spec, status } = job;
  const upload = spec.workspace?.upload;
  const isMoved = status?.workspaceUid !== undefined || isBeforeCreation(status?.startTime, metadata);
  if (!upload?.secrets || !(isMoved || trueCondition(status, 'Blocked'))) return false;
  const path = pathOf(SECRETS, metadata.namespace, uploadSecretName(jobRef(job), upload.id, 0));
  // A user who may not read Secrets sends them again, which does no harm.
  return !(await connection.json({ path, headers: METADATA_ONLY }).catch(unless(403, 404)));
}

async function sendToVolume(
  connection: Connection,
  job: TuningJob,
  archive: UploadArchive,
  inUse: string,
  waiting: Waiting,
): Promise<void> {
  const args = ['receive', archive.id, String(archive.bytes), inUse];
  await buffer(onVolume(connection, job.metadata, args, { ...waiting, input: archive.chunks() })).catch(
    (error: unknown) => {
      throw error instanceof ExitError ? new InputError(`the upload failed: ${error.message}`) : error;
    },
  );
}

async function deleteSecretsExcept(connection: Connection, { metadata }: TuningJob, id = ''): Promise<void> {
  const query = { labelSelector: `${LABELS.jobUid}=${metadata.uid},${UPLOAD_LABEL},${UPLOAD_LABEL}!=${id}` };
  await connection.json({ method: 'DELETE', path: pathOf(SECRETS, metadata.namespace), query }).catch(unless(403));
}

/** Whether none of the user's code has run in a job, and none can start unless the job is changed first. */
function isUnused(job: TuningJob): boolean {
  return isUploading(job) || (isAtRest(job) && !mayHaveStarted(job));
}

async function eraseFolder(connection: Connection, job: TuningJob): Promise<void> {
  const signal = AbortSignal.timeout(isUploading(job) ? ERASE_MS.uploading : ERASE_MS.atRest);
  await whileLeased(connection, job.metadata, () => buffer(onVolume(connection, job.metadata, ['erase'], { signal })));
}

/**
 * Deletes a new job that was never used, and returns whether it is gone. A job in which an objective may have started
 * always stays. Kubernetes deletes what the job owns, but not its folder on the user's own claim, so that is erased
 * first.
 */
export async function withdraw(connection: Connection, { metadata, spec }: TuningJob): Promise<boolean> {
  const path = pathOf(JOBS, metadata.namespace, metadata.name);
  let needsErasing = Boolean(spec.workspace?.claimName);
  for (let tries = 0; tries < DELETE_TRIES; tries++) {
    const job = await connection.json<TuningJob>({ path }).catch(unless(404));
    if (job?.metadata.uid !== metadata.uid) return true;
    if (!isUnused(job)) return false;
    if (needsErasing) {
      await eraseFolder(connection, job).catch(() => undefined);
      needsErasing = false;
      continue;
    }
    // The deletion is refused with 409 if the job has changed since `isUnused` was checked.
    const preconditions = { uid: metadata.uid, resourceVersion: job.metadata.resourceVersion };
    const body = { preconditions, propagationPolicy: 'Background' };
    if (await connection.json({ method: 'DELETE', path, body }).catch(unless(404, 409))) return true;
  }
  return false;
}

/**
 * Checks an edit with a dry run, and adds only the volume that its upload needs. The rest of the edit is applied once
 * the upload is complete.
 */
async function prepareEdit(
  cluster: ClusterSource,
  manifest: Submitted,
  before: TuningJob,
  workspace: Workspace,
): Promise<TuningJob> {
  await apply(cluster, manifest, { workspace, dryRun: 'All' });
  const { claimName, size, storageClassName, accessMode } = workspace;
  const stored = before.spec.workspace;
  if (!hasVolume(workspace) || (hasVolume(stored) && stored.claimName === claimName)) return before;
  const volume = { claimName: claimName ?? null, size, storageClassName, accessMode };
  return patchJob(cluster.connection, before.metadata, { spec: { workspace: volume } });
}

/**
 * Creates or edits a job. If the job had failed outright, or its trials could not start, and its setup is unchanged, a
 * retry is requested, since its image may have been corrected.
 */
export async function submitJob(
  cluster: ClusterSource,
  manifest: Submitted,
  before: TuningJob | undefined,
  archive: UploadArchive | undefined,
  waiting: Waiting,
): Promise<TuningJob> {
  const hold = before && holdOf(before);
  if (hold) throw new InputError(`${manifest.metadata.name} is unchanged. ${hold.message}`);
  const job = await applyWithUpload(cluster, manifest, before, archive, waiting);
  const isBroken = hasFailedOutright(before?.status) || before?.status?.reason === BROKEN_SCRIPT;
  const isRepeat = before && isBroken && setupOf(before.spec) === setupOf(job.spec);
  return isRepeat ? steerOnCluster(cluster.connection, job, { retry: 1 }) : job;
}

async function applyWithUpload(
  cluster: ClusterSource,
  manifest: Submitted,
  before: TuningJob | undefined,
  archive: UploadArchive | undefined,
  waiting: Waiting,
): Promise<TuningJob> {
  const { connection } = cluster;
  const workspace = workspaceFor(manifest, before, archive);
  const [problem] = resourceProblems({ ...manifest.spec, workspace });
  if (problem) throw new InputError(formatProblem(problem));
  const edited = before && !isUploading(before) ? before : undefined;
  const stored = edited?.spec.workspace;
  if (edited && !hasVolume(stored) && hasVolume(workspace)) await checkAddedVolume(connection, edited, workspace);
  const isSame = edited && sameJson([stored?.upload, stored?.claimName], [workspace?.upload, workspace?.claimName]);
  if (!archive || !workspace || (isSame && !(await lacksSecrets(connection, edited))))
    return apply(cluster, manifest, { workspace });

  const isSmall = Boolean(workspace.upload?.secrets);
  if (!isSmall) await checkMayExec(connection, manifest.metadata.namespace ?? cluster.namespace);
  const annotations = { [ANNOTATIONS.uploading]: 'true', ...leaseAnnotation(await connection.clockOffset()) };
  const job = await (edited
    ? prepareEdit(cluster, manifest, edited, workspace)
    : apply(cluster, manifest, { workspace, annotations }));
  const upload = { mayBeInUse: false };
  try {
    return await whileLeased(connection, job.metadata, async () => {
      await untilObserved(connection, job, waiting.signal);
      if (isSmall) await sendSecrets(connection, job, archive);
      else await sendToVolume(connection, job, archive, stored?.upload?.id ?? '', waiting);
      waiting.signal?.throwIfAborted();
      // From here on the job may refer to the upload, since the apply can succeed even if its response is lost.
      upload.mayBeInUse = true;
      const applied = await apply(cluster, manifest, { workspace });
      if (stored?.upload?.secrets) await deleteSecretsExcept(connection, job, archive.id);
      return applied;
    });
  } catch (error) {
    // If the cluster is out of reach, the operator deletes a job that still awaits its upload once the lease has run out.
    const undoing = edited
      ? isSmall && !upload.mayBeInUse && deleteSecretsExcept(connection, job, stored?.upload?.id)
      : withdraw(connection, job);
    const [undone] = await Promise.allSettled([undoing]);
    const hasStayed = !edited && (undone.status === 'fulfilled' ? !undone.value : upload.mayBeInUse);
    if (hasStayed) waiting.say?.(`${job.metadata.name} may have started, so it stays on the cluster.`);
    throw error;
  }
}
