import { constants } from 'node:os';
import { dirname } from 'node:path';
import { DEFAULT_STATE_DIR } from '../../client/defaults.ts';
import { shellLine } from '../../client/display/shell.ts';
import { EXIT, InputError, STOP_SIGNALS } from '../../client/errors.ts';
import { exportBytes } from '../../client/export/export-file.ts';
import { exportJob } from '../../client/export/export-job.ts';
import { earlierPath, jobFolder, makeFolder } from '../../client/local/state/state-folder.ts';
import { readClusterManifests } from '../../client/manifest/cluster-manifests.ts';
import { keepingStoredAdditions } from '../../client/manifest/additions.ts';
import {
  describeProblems,
  keepingStoredTypes,
  outsideWarnings,
  parseManifest,
  type Manifest,
} from '../../client/manifest/jobs.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import { nothingRan } from '../../client/source/nothing-ran.ts';
import type { SourceOptions } from '../../client/source/source.ts';
import { untilObserved } from '../../client/source/transfer.ts';
import { apply, storedJob } from '../../client/submit/apply.ts';
import { checkAsNew, deleteAndWait } from '../../client/submit/replace-job.ts';
import { submitJob, workspaceFor } from '../../client/submit/submit-job.ts';
import type { UploadArchive } from '../../client/submit/upload-archive.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { hasEnded, plannedCount } from '../../operator/api/status/status.ts';
import { jobsText, type JobFormat } from '../terminal/document.ts';
import { streamOutput } from '../write-file.ts';
import { watchJobs } from './watch.ts';

export interface SubmitOptions extends SourceOptions {
  output?: JobFormat;
  fresh?: boolean;
  watch?: boolean;
  upload?: string;
}

function checkNamespace(manifest: Manifest, chosen: string | undefined): void {
  const { namespace } = manifest.metadata;
  if (!namespace || !chosen || namespace === chosen) return;
  const message = `is ${namespace}, and -n says ${chosen}: drop one of them`;
  throw new InputError(describeProblems(manifest, [{ path: ['metadata', 'namespace'], message }]));
}

/** The `parzen watch` command for a job. It always has -n, so that it cannot find a local run of the same name. */
function watchCommand({ metadata: { name, namespace = '' } }: TuningJob, options: SubmitOptions): string {
  const flags = (['context', 'kubeconfig'] as const).flatMap((flag) =>
    options[flag] ? [`--${flag}`, options[flag]] : [],
  );
  return shellLine(['parzen', 'watch', name, '-n', namespace, ...flags]);
}

async function packUpload(folder: string, signal: AbortSignal): Promise<UploadArchive> {
  const paths = (await import('../../client/submit/upload-list.ts')).uploadList(folder);
  const archive = await (await import('../../client/submit/upload-archive.ts')).UploadArchive.of(folder, paths, signal);
  const size = archive.bytes < 1e6 ? `${Math.ceil(archive.bytes / 1e3)} kB` : `${Math.round(archive.bytes / 1e6)} MB`;
  console.error(`Uploading ${folder}, which takes ${size} when packed.`);
  return archive;
}

/** Exports a job that is about to be replaced, and says where to. A folder that may not be written, as in a pod, is no error. */
async function keepResults(cluster: ClusterSource, { metadata }: TuningJob): Promise<string> {
  const file = `${earlierPath(jobFolder(DEFAULT_STATE_DIR, metadata))}.jsonl.gz`;
  try {
    makeFolder(dirname(file));
  } catch (error) {
    if (!['EACCES', 'EROFS'].includes((error as NodeJS.ErrnoException).code ?? '')) throw error;
    return 'Its results are not kept, since this folder cannot be written.';
  }
  await streamOutput(file, exportBytes(await exportJob(cluster, metadata)));
  return `Its results are in ${file}, for parzen import.`;
}

async function setAside(cluster: ClusterSource, job: TuningJob): Promise<void> {
  const { metadata, status } = job;
  const refuse = (error: Error): never => {
    const remedy = `To go on without them: parzen delete ${metadata.name} -n ${metadata.namespace ?? ''}`;
    throw new InputError(
      `${metadata.name} is unchanged, since its results cannot be kept (${error.message}). ${remedy}`,
    );
  };
  const kept = status && plannedCount(status.counts) > 0 ? await keepResults(cluster, job).catch(refuse) : '';
  await deleteAndWait(cluster, job);
  console.error(`Deleted the earlier ${metadata.name}. ${kept}`.trimEnd());
}

interface Submission {
  manifest: Manifest;
  /** The stored job that the manifest edits. */
  before?: TuningJob | undefined;
  /** The stored job that the manifest replaces, with `--fresh`. */
  replaced?: TuningJob | undefined;
}

async function submissionOf(cluster: ClusterSource, manifest: Manifest, { fresh }: SubmitOptions): Promise<Submission> {
  const stored = await storedJob(cluster, manifest);
  if (stored && manifest.isNameGenerated) return submissionOf(cluster, parseManifest(manifest), {});
  if (fresh) return { manifest, replaced: stored };
  return {
    manifest: keepingStoredAdditions(keepingStoredTypes(manifest, stored), stored, console.error),
    before: stored,
  };
}

interface Outcome {
  job: TuningJob;
  /** Says that nothing ran, if the job had ended and stays so. */
  note: string | undefined;
}

async function submitOne(
  cluster: ClusterSource,
  { manifest, before, replaced }: Submission,
  archive: UploadArchive | undefined,
  options: SubmitOptions,
  signal: AbortSignal,
): Promise<Outcome> {
  if (replaced) await setAside(cluster, replaced);
  const job = await submitJob(cluster, manifest, before, archive, { say: console.error, signal });
  // Only the operator can tell whether an edit reopens a job. If none answers, the edit still stands.
  const seen =
    hasEnded(before?.status) && (await untilObserved(cluster.connection, job, signal).catch(() => undefined));
  const note = seen ? nothingRan(before, seen) : undefined;
  const { name, namespace = '', generation } = job.metadata;
  const edit = generation === before?.metadata.generation ? 'unchanged' : 'updated';
  const next = options.watch ? ' Ctrl-C leaves it running.' : ` Follow it with: ${watchCommand(job, options)}`;
  const stream = (options.output ?? options.watch) ? process.stderr : process.stdout;
  stream.write(
    `${name} ${before ? edit : 'created'} in ${cluster.connection.describe(namespace)}.${note && options.watch ? '' : next}\n`,
  );
  return { job, note };
}

async function submitAll(
  cluster: ClusterSource,
  manifests: Manifest[],
  options: SubmitOptions,
  signal: AbortSignal,
): Promise<Outcome[]> {
  const submissions = await Promise.all(manifests.map((manifest) => submissionOf(cluster, manifest, options)));
  const archive = options.upload === undefined ? undefined : await packUpload(options.upload, signal);
  try {
    for (const { manifest, before, replaced } of submissions) {
      const workspace = workspaceFor(manifest, before, archive);
      if (replaced) await checkAsNew(cluster, manifest, replaced, workspace);
      else if (submissions.length > 1) await apply(cluster, manifest, { workspace, dryRun: 'All' });
    }
    const outcomes: Outcome[] = [];
    for (const submission of submissions) outcomes.push(await submitOne(cluster, submission, archive, options, signal));
    return outcomes;
  } finally {
    await archive?.close();
  }
}

async function printJobs(cluster: ClusterSource, jobs: TuningJob[], { watch, output }: SubmitOptions): Promise<number> {
  const names = jobs.map(({ metadata }) => metadata);
  if (watch) return watchJobs(cluster, names, output);
  if (output) console.log(jobsText(jobs, output));
  return EXIT.succeeded;
}

/** `parzen submit`. Like `kubectl apply`, it creates a job or edits it. */
export async function submit(file: string, options: SubmitOptions): Promise<number> {
  const manifests = await readClusterManifests(file, console.error);
  for (const manifest of manifests) checkNamespace(manifest, options.namespace);
  for (const warning of options.watch ? [] : manifests.flatMap(outsideWarnings)) console.error(warning);
  const cluster = await ClusterSource.open(options);
  const stop = new AbortController();
  const interrupt = (signal: NodeJS.Signals): void => stop.abort(128 + constants.signals[signal]);
  for (const signal of options.upload === undefined ? [] : STOP_SIGNALS) process.once(signal, interrupt);
  let outcomes: Outcome[];
  try {
    outcomes = await submitAll(cluster, manifests, options, stop.signal);
  } catch (error) {
    if (!stop.signal.aborted) throw error;
    console.error('Interrupted. The upload was dropped, and nothing was started or changed for it.');
    return stop.signal.reason as number;
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
  }
  const jobs = outcomes.map(({ job }) => job);
  const exitCode = await printJobs(cluster, jobs, options);
  for (const { note } of outcomes) if (note) console.error(note);
  return exitCode;
}
