/**
 * Makes an exported job on a cluster, with a user's own permissions. The job is created first, and the operator holds it.
 * Its archives follow, and last of all its status, which the operator takes over in one write.
 */
import { setTimeout as sleep } from 'node:timers/promises';
import { API_VERSION, archiveName, importArchiveName, type TuningJob } from '../../operator/api/job.ts';
import { sameJson } from '../../operator/api/json.ts';
import { imageRule } from '../../operator/api/rules/trial-rules.ts';
import type { Spec } from '../../operator/api/spec/spec.ts';
import { plannedCount, trueCondition, type Status, type Trial } from '../../operator/api/status/status.ts';
import { hasBeenStepped, IMPORTING } from '../../operator/contract/holds.ts';
import { ANNOTATIONS, ARCHIVES, isStudy, JOBS, ownedBy, type JobRef } from '../../operator/contract/names.ts';
import { SizeBudget } from '../../operator/engine/state/size-budget.ts';
import { pathOf } from '../../operator/kube/resource.ts';
import { METADATA_ONLY } from '../../operator/kube/transport.ts';
import { InputError } from '../errors.ts';
import type { ClusterSource } from '../source/cluster.ts';
import { unless, type Connection } from '../source/connection.ts';
import { editSpec } from '../source/edit-spec.ts';
import { isCurrent } from '../source/job-state.ts';
import { patchJob, untilObserved } from '../source/transfer.ts';
import { apply, plainManifest } from '../submit/apply.ts';
import type { ExportedJob } from './export-file.ts';

/** A cluster refuses a job with no image. This one can never be pulled, since the domain is reserved. */
const NO_IMAGE = 'parzen.invalid/no-image';
const TRIALS_AT_ONCE = 1000;
/** The operator reads every archive before it reports on an imported job. */
const TAKE_OVER = { ms: 120_000, pollMs: 200 };

/** Whether the job's trials may need files that an export does not hold. */
export function mayLackFiles({ from, spec }: ExportedJob): boolean {
  return from === 'local' || spec.workspace !== undefined;
}

function specOnCluster(exported: ExportedJob): Spec {
  const { workspace, steering, trial, suspend, ...spec } = exported.spec;
  const image = imageRule.holds(trial) ? trial.image : NO_IMAGE;
  return { ...spec, suspend: suspend || mayLackFiles(exported), trial: { ...trial, image } };
}

/** Divides a job's trials as the engine would have, between archives and the status. */
export function divideTrials(job: TuningJob, status: Status): { archives: Trial[][]; listed: Trial[] } {
  const size = new SizeBudget({ ...job, status });
  const archives: Trial[][] = [];
  let listed: Trial[] = [];
  for (let first = 0; first < status.trials.length; first += TRIALS_AT_ONCE) {
    listed.push(...status.trials.slice(first, first + TRIALS_AT_ONCE));
    for (;;) {
      const leaving = new Set(size.overflow({ ...status, trials: listed, archives: archives.length }));
      if (leaving.size === 0) break;
      archives.push([...leaving]);
      listed = listed.filter((trial) => !leaving.has(trial));
    }
  }
  return { archives, listed };
}

interface Content {
  trials: Trial[];
  status?: Status;
}

function createArchive(
  connection: Connection,
  job: JobRef,
  name: string,
  content: Content,
  dryRun?: 'All',
): Promise<unknown> {
  return connection.json({
    method: 'POST',
    path: pathOf(ARCHIVES, job.namespace),
    query: { fieldValidation: 'Strict', dryRun },
    headers: METADATA_ONLY,
    body: { apiVersion: API_VERSION, kind: 'TrialArchive', metadata: { name, ...ownedBy(job, 'client') }, ...content },
  });
}

/** Creates an archive, unless an earlier try of the same import has. A full quota answers 403 even for a name that exists. */
async function sendArchive(connection: Connection, job: JobRef, name: string, content: Content): Promise<void> {
  await createArchive(connection, job, name, content).catch(async (error: unknown) => {
    unless(403, 409)(error);
    const found = await connection.json<Content>({ path: pathOf(ARCHIVES, job.namespace, name) }).catch(unless(404));
    if (!found) throw error;
    if (!sameJson(found.trials, content.trials))
      throw new InputError(`${job.name} has trials of another import: delete it, and import the file again`);
  });
}

/** Throws unless the user may create archives, and the cluster's Parzen knows imports. It creates nothing. */
async function checkMayImport(connection: Connection, job: JobRef, status: Status): Promise<void> {
  const content = { trials: [], status: { ...status, trials: [] } };
  await createArchive(connection, job, importArchiveName(job.uid), content, 'All').catch((error: unknown) => {
    if (!(error instanceof InputError) || !/unknown field|cannot create resource/.test(error.message)) throw error;
    throw new InputError(
      `${error.message}. An import needs the edit role, and the Helm chart of this release or a later one`,
    );
  });
}

async function createHeld(cluster: ClusterSource, exported: ExportedJob, digest: string): Promise<TuningJob> {
  const { generation, ...metadata } = exported.metadata;
  const manifest = plainManifest(metadata, specOnCluster(exported));
  const annotations = { [ANNOTATIONS.importing]: digest };
  await checkMayImport(
    cluster.connection,
    (await apply(cluster, manifest, { annotations, dryRun: 'All' })).metadata,
    exported.status,
  );
  return apply(cluster, manifest, { annotations });
}

async function sendResults(cluster: ClusterSource, created: TuningJob, exported: ExportedJob): Promise<void> {
  const { connection } = cluster;
  let job = await untilObserved(connection, created);
  if (job.status?.reason !== IMPORTING) {
    // The job has a status of its own if the operator has just taken that of an earlier try, or else if it knows no imports.
    if (job.status?.uid) return;
    await cluster.delete(job.metadata);
    throw new InputError("the cluster's operator is older than this command: let its upgrade finish, and import again");
  }
  // As in any job, the steering is kept apart from what was applied, or the next `parzen submit` would remove it.
  const { steering } = exported.spec;
  if (steering && !sameJson(job.spec.steering, steering)) job = await editSpec(connection, job, { steering });
  const { metadata } = job;
  const { archives, listed } = divideTrials(job, exported.status);
  for (const [sequence, trials] of archives.entries())
    await sendArchive(connection, metadata, archiveName(metadata.uid, sequence), { trials });
  const generationOffset = Math.max(0, exported.metadata.generation - metadata.generation) || undefined;
  const status = { ...exported.status, generationOffset, archives: archives.length || undefined, trials: listed };
  await sendArchive(connection, metadata, importArchiveName(metadata.uid), { trials: [], status });
}

async function untilTakenOver(connection: Connection, { name, namespace }: JobRef, trials: number): Promise<TuningJob> {
  for (const deadline = Date.now() + TAKE_OVER.ms; ;) {
    const job = await connection.json<TuningJob>({ path: pathOf(JOBS, namespace, name) });
    const { status } = job;
    const isWhole =
      status?.uid !== undefined && status.reason !== 'ArchiveMissing' && plannedCount(status.counts) >= trials;
    if (isWhole && isCurrent(job)) return job;
    if (Date.now() > deadline) {
      const cause = status?.uid && trueCondition(status, 'Blocked')?.message;
      throw new Error(`${name} was sent, but the operator has not taken it up. ${cause || 'Look at its log.'}`);
    }
    await sleep(TAKE_OVER.pollMs);
  }
}

/** Imports a job, or goes on with an import of the same file that was cut short. `digest` is the file's. */
export async function importToCluster(
  cluster: ClusterSource,
  exported: ExportedJob,
  digest: string,
): Promise<TuningJob> {
  const { connection } = cluster;
  const { name, namespace = cluster.namespace } = exported.metadata;
  if (isStudy(exported))
    throw new InputError(`${name} is a parzen.Study, which lives in a state folder: import it without -n`);
  const found = await cluster.find({ name, namespace });
  if (found && found.metadata.annotations?.[ANNOTATIONS.importing] !== digest)
    throw new InputError(`namespace ${namespace} has a job named ${name}: add --name, or delete that job first`);
  const job = found ?? (await createHeld(cluster, exported, digest));
  try {
    if (!hasBeenStepped(job.status)) await sendResults(cluster, job, exported);
    await patchJob(connection, job.metadata, { annotations: { [ANNOTATIONS.importing]: null } });
  } catch (error) {
    if (!(error instanceof InputError) || !(await cluster.find(job.metadata).catch(() => job))) throw error;
    throw new InputError(
      `${error.message}\n${name} stays on hold, and runs nothing. The same command goes on from here.`,
    );
  }
  return untilTakenOver(connection, job.metadata, exported.status.trials.length);
}
