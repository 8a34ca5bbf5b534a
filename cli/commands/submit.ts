import { constants } from 'node:os';
import { shellLine } from '../../client/display/shell.ts';
import { EXIT, InputError, STOP_SIGNALS } from '../../client/errors.ts';
import { readClusterManifests } from '../../client/manifest/cluster-manifests.ts';
import { describeProblems, keepingStoredTypes, outsideWarnings, type Manifest } from '../../client/manifest/jobs.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import { apply, storedJob } from '../../client/submit/apply.ts';
import { submitJob, workspaceFor } from '../../client/submit/submit-job.ts';
import type { UploadArchive } from '../../client/submit/upload-archive.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { objectsText } from '../terminal/document.ts';
import { watchJobs, type WatchOptions } from './watch.ts';

export interface SubmitOptions extends WatchOptions {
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

async function submitAll(
  cluster: ClusterSource,
  manifests: Manifest[],
  options: SubmitOptions,
  signal: AbortSignal,
): Promise<TuningJob[]> {
  const edits = await Promise.all(
    manifests.map(async (manifest) => {
      const before = await storedJob(cluster, manifest);
      return { before, manifest: keepingStoredTypes(manifest, before) };
    }),
  );
  const archive = options.upload === undefined ? undefined : await packUpload(options.upload, signal);
  try {
    for (const { before, manifest } of edits.length > 1 ? edits : [])
      await apply(cluster, manifest, { workspace: workspaceFor(manifest, before, archive), dryRun: 'All' });
    const jobs: TuningJob[] = [];
    for (const { before, manifest } of edits) {
      const job = await submitJob(cluster, manifest, before, archive, { say: console.error, signal });
      jobs.push(job);
      const { name, namespace = '', generation } = job.metadata;
      const edit = generation === before?.metadata.generation ? 'unchanged' : 'updated';
      const next = options.watch ? 'Ctrl-C leaves it running.' : `Follow it with: ${watchCommand(job, options)}`;
      const stream = (options.output ?? options.watch) ? process.stderr : process.stdout;
      stream.write(`${name} ${before ? edit : 'created'} in ${cluster.connection.describe(namespace)}. ${next}\n`);
    }
    return jobs;
  } finally {
    await archive?.close();
  }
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
  let jobs: TuningJob[];
  try {
    jobs = await submitAll(cluster, manifests, options, stop.signal);
  } catch (error) {
    if (!stop.signal.aborted) throw error;
    console.error('Interrupted. The upload was dropped, and nothing was started or changed for it.');
    return stop.signal.reason as number;
  } finally {
    for (const signal of STOP_SIGNALS) process.off(signal, interrupt);
  }
  const names = jobs.map(({ metadata }) => metadata);
  if (options.watch) return watchJobs(cluster, names, options.output);
  if (options.output) console.log(objectsText(jobs, options.output));
  return EXIT.succeeded;
}
