/** The requests about a job that exists, local or on a cluster, apart from running it. */
import { ClusterSource } from '../../client/source/cluster.ts';
import { downloadFolder } from '../../client/source/download.ts';
import { LocalSource } from '../../client/source/local.ts';
import { addTrial, rerunTrial, stopTrial } from '../../client/source/single-trials.ts';
import { readWhole, type JobSource, type SourceOptions } from '../../client/source/source.ts';
import { patchJob } from '../../client/source/transfer.ts';
import { folderNamed } from '../../client/source/trial-folder.ts';
import { reportHtml } from '../../dashboard/server/report.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import type { AddedTrial } from '../../operator/api/spec/steering.ts';
import { fetchRun, type FetchParams } from './fetch-run.ts';

interface JobParams {
  name: string;
  /** A `stateDir`, or else a cluster. */
  where: SourceOptions;
}

type TrialParams = JobParams & { trial: string };

/** A connection is used again for this long. After that the kubeconfig is read anew, since the user may have logged in again. */
const CONNECTION_MS = 10_000;

let latest: { key: string; source: ClusterSource; until: number } | undefined;

async function clusterAt(where: SourceOptions): Promise<ClusterSource> {
  const key = JSON.stringify(where);
  if (latest?.key !== key || Date.now() > latest.until)
    latest = { key, source: await ClusterSource.open(where), until: Date.now() + CONNECTION_MS };
  return latest.source;
}

async function sourceAt(where: SourceOptions): Promise<JobSource> {
  return where.stateDir === undefined ? clusterAt(where) : new LocalSource(where.stateDir);
}

async function wholeJob({ name, where }: JobParams): Promise<[JobSource, TuningJob]> {
  const source = await sourceAt(where);
  return [source, await readWhole(source, { name })];
}

export async function annotate(
  params: JobParams & { job: TuningJob; annotations: Record<string, string> },
): Promise<void> {
  await patchJob((await clusterAt(params.where)).connection, params.job.metadata, { annotations: params.annotations });
}

export async function fetch(params: JobParams & FetchParams): Promise<boolean> {
  return fetchRun(await clusterAt(params.where), params);
}

export async function add({ name, where, trial }: JobParams & { trial: AddedTrial }): Promise<void> {
  const source = await sourceAt(where);
  await addTrial(source, await source.get({ name }), trial);
}

export async function rerun(params: TrialParams): Promise<void> {
  await rerunTrial(...(await wholeJob(params)), params.trial);
}

export async function stop(params: TrialParams): Promise<void> {
  await stopTrial(...(await wholeJob(params)), params.trial);
}

export async function download(params: TrialParams & { folder: string }): Promise<void> {
  const [source, job] = await wholeJob(params);
  await downloadFolder(source, job, folderNamed(job, params.trial), params.folder, console.error);
}

export async function report(params: JobParams): Promise<string> {
  return reportHtml(...(await wholeJob(params)), { logs: true });
}

export async function remove({ name, where }: JobParams): Promise<void> {
  await (await sourceAt(where)).delete({ name });
}
