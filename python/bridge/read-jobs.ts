/** The requests that only read jobs, local or on a cluster: those of `load`, `jobs` and `importance`. */
import { resolve } from 'node:path';
import { DEFAULT_STATE_DIR } from '../../client/defaults.ts';
import { stateDirsAround } from '../../client/local/state/locate.ts';
import { jobFolder } from '../../client/local/state/state-folder.ts';
import { ClusterSource } from '../../client/source/cluster.ts';
import { givenName } from '../../client/job-name.ts';
import { isAtRest } from '../../client/source/job-state.ts';
import { LocalSource } from '../../client/source/local.ts';
import { phaseOf, readWhole, type SourceOptions } from '../../client/source/source.ts';
import { importanceIn, type JobImportance } from '../../dashboard/server/importance.ts';
import { specAsFound, type TuningJob } from '../../operator/api/job.ts';
import { finishedCount } from '../../operator/api/status/status.ts';
import { jobWithFailureParts } from './failure-parts.ts';
import { errorReply, type ErrorReply } from './protocol.ts';
import { sourceAt, sourceHolding, type JobParams } from './sources.ts';

interface Place {
  /** Without this, the nearest state folder that has the job counts, from the current folder up. */
  where: SourceOptions | null;
}

/** A local job has a `folder`, and any other a `context`. */
interface Loaded {
  job: TuningJob;
  givenName: string;
  folder?: string;
  context?: string | undefined;
}

/** The source that has the job of this name, or any job if there is no name. */
async function sourceOf({ where }: Place, name?: string): Promise<LocalSource | ClusterSource> {
  if (where) return sourceAt(where);
  const around = stateDirsAround().map((folder) => new LocalSource(folder));
  const found = around.find((each) => each.find(name).length > 0) ?? around.find((each) => each.find().length > 0);
  return found ?? new LocalSource(DEFAULT_STATE_DIR);
}

/** Reads a job with all its trials, if there is one. With `waits`, it first waits until nothing of the job runs. */
export async function load(params: Place & { name: string; waits?: boolean }): Promise<Loaded | undefined> {
  const { name, waits } = params;
  const source = await sourceOf(params, name);
  if (source instanceof LocalSource ? source.find(name).length === 0 : !(await source.find({ name }))) return undefined;
  const latest = await (waits ? source.follow({ name }, { see: isAtRest, warn: console.error }) : source.get({ name }));
  const job = jobWithFailureParts(await source.withHistory(latest));
  const place =
    source instanceof ClusterSource
      ? { context: source.connection.context }
      : { folder: resolve(jobFolder(source.place, job.metadata)) };
  return { job: { ...job, spec: specAsFound(job) }, givenName: givenName(job), ...place };
}

interface Listed {
  place: string;
  jobs: object[];
  /** The jobs that `jobs` lacks, since they cannot be read. */
  unreadable: { name: string; error: ErrorReply }[];
}

export async function list(params: Place): Promise<Listed> {
  const source = await sourceOf(params);
  const unreadable: Listed['unreadable'] = [];
  const readable = await source.list(({ name }, error) => unreadable.push({ name, error: errorReply(error) }));
  const jobs = readable.map((job) => ({
    name: givenName(job),
    phase: phaseOf(job.status),
    trials: job.status ? finishedCount(job.status.counts) : 0,
    metric: job.spec.objectives[0]?.metric,
    best: job.status?.best?.value,
    reason: job.status?.reason,
    created: job.metadata.creationTimestamp,
  }));
  return { place: source.place, jobs, unreadable };
}

/** `objective` is an index into the job's objectives. */
export async function importance(params: JobParams & { objective: number }): Promise<JobImportance> {
  return importanceIn(await readWhole(await sourceHolding(params), params), params.objective);
}
