/** The requests about a job that exists, local or on a cluster, apart from running it. */
import { downloadFolder } from '../../client/source/download.ts';
import { addTrial, rerunTrial, stopTrial } from '../../client/source/single-trials.ts';
import { readWhole, type JobSource } from '../../client/source/source.ts';
import { patchJob } from '../../client/source/transfer.ts';
import { folderNamed } from '../../client/source/trial-folder.ts';
import { reportHtml } from '../../dashboard/server/report.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import type { AddedTrial } from '../../operator/api/spec/steering.ts';
import { fetchRun, type FetchParams } from './fetch-run.ts';
import { clusterAt, sourceHolding, type JobParams } from './sources.ts';

type TrialParams = JobParams & { trial: string };

async function wholeJob(params: JobParams): Promise<[JobSource, TuningJob]> {
  const source = await sourceHolding(params);
  return [source, await readWhole(source, params)];
}

export async function annotate(
  params: JobParams & { job: TuningJob; annotations: Record<string, string> },
): Promise<void> {
  await patchJob((await clusterAt(params.where)).connection, params.job.metadata, { annotations: params.annotations });
}

export async function suspend(params: JobParams): Promise<void> {
  const { metadata } = await (await sourceHolding(params)).get(params);
  await patchJob((await clusterAt(params.where)).connection, metadata, { spec: { suspend: true } });
}

export async function fetch(params: JobParams & FetchParams): Promise<boolean> {
  return fetchRun(await clusterAt(params.where), params);
}

/** Resolves to a warning for the user, if there is one. So does `rerun`. */
export async function add(params: JobParams & { trial: AddedTrial }): Promise<string | undefined> {
  const source = await sourceHolding(params);
  return (await addTrial(source, await source.get(params), params.trial)).warning;
}

export async function rerun(params: TrialParams): Promise<string | undefined> {
  return (await rerunTrial(...(await wholeJob(params)), params.trial)).warning;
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

export async function remove(params: JobParams): Promise<void> {
  await (await sourceHolding(params)).delete(params);
}
