/** The requests of `parzen.Study`. Each locks the study's folder only while it lasts. */
import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { InputError } from '../../client/errors.ts';
import { Machine } from '../../client/local/attempts/machine.ts';
import { LocalStudy } from '../../client/local/local-study.ts';
import { localProblems } from '../../client/local/requirements.ts';
import { readJob } from '../../client/local/state/journal.ts';
import { whileLocked } from '../../client/local/state/lock.ts';
import { explainFault } from '../../client/local/state/machine-fault.ts';
import { claimFolder, editedJob } from '../../client/local/state/open-job.ts';
import { jobFolder, journalPath, makeFolder } from '../../client/local/state/state-folder.ts';
import { checkManifest } from '../../client/manifest/jobs.ts';
import { givenName } from '../../client/job-name.ts';
import type { TuningJob } from '../../operator/api/job.ts';
import { sameJson } from '../../operator/api/json.ts';
import { editProblems } from '../../operator/api/rules/edit-rules.ts';
import type { Problem } from '../../operator/api/schema/rule.ts';
import type { Status } from '../../operator/api/status/status.ts';
import { isStudy } from '../../operator/contract/names.ts';
import { jobWithFailureParts } from './failure-parts.ts';
import { invalid } from './invalid.ts';

interface OpenParams {
  manifest: unknown;
  stateDir: string;
  /** The generation of the stored job that the manifest was fitted to, or 0 if there was none. */
  generation: number;
  fresh: boolean;
}

interface TurnParams {
  folder: string;
  /** The job as it was opened, without its status. */
  opened: TuningJob;
  /** The caller has the trials below this number, and has the final state of all but those in `unfinished`. */
  next: number;
  unfinished: number[];
}

/** The status lists only the trials that may differ from what the caller has. */
interface News {
  status: Status | undefined;
}

/** A study is kept between requests, so that an ask does not fit the model anew. Only the latest few are. */
const MOST_KEPT = 8;
const kept = new Map<string, LocalStudy>();

function forget(folder: string): void {
  kept.get(folder)?.close();
  kept.delete(folder);
}

function finderBeside(folder: string): (name: string) => TuningJob | undefined {
  return (name) => readJob(jobFolder(dirname(folder), { name }));
}

/** Does the work on the study in a folder, which this process must have locked. */
async function withStudy<T>(
  folder: string,
  apply: (stored: TuningJob | undefined) => TuningJob,
  work: (study: LocalStudy) => Promise<T>,
): Promise<T> {
  if (!kept.get(folder)?.isCurrent) forget(folder);
  const study = kept.get(folder) ?? new LocalStudy(folder, finderBeside(folder), apply);
  kept.delete(folder);
  kept.set(folder, study);
  for (const old of [...kept.keys()].slice(0, -MOST_KEPT)) forget(old);
  try {
    return await work(study);
  } catch (error) {
    // After a fault of the machine, what is in memory may be ahead of the journal.
    if (!(error instanceof InputError)) forget(folder);
    throw explainFault(error, folder);
  }
}

/** A study has no command, and need not have an end. */
function appliesToStudy({ path, details }: Problem): boolean {
  return details?.code !== 'NoEnd' && path.at(-1) !== 'command';
}

export async function open(params: OpenParams): Promise<{ folder: string; job: TuningJob; givenName: string }> {
  const { metadata, spec, problems } = checkManifest(params.manifest);
  const folder = resolve(jobFolder(params.stateDir, metadata ?? { name: '' }));
  const jobExists = (name: string): boolean => Boolean(finderBeside(folder)(name));
  if (spec) problems.push(...localProblems({ spec }, new Machine({}), jobExists));
  if (!metadata || !spec || problems.some(appliesToStudy)) throw invalid('Invalid', problems.filter(appliesToStudy));

  const apply = (stored: TuningJob | undefined): TuningJob => {
    if (stored && !isStudy(stored)) {
      const remedy = 'give the study another name, and that job as its warm_start';
      throw new InputError(`the job ${givenName(stored)} is no Study, since Parzen runs its trials: ${remedy}`);
    }
    const job = editedJob(stored, { metadata, spec });
    // Processes that begin the same study at once all find none, and all but the first then find it unchanged.
    if (job !== stored && params.generation !== (stored?.metadata.generation ?? 0))
      throw new Error(`the job ${givenName(job)} was edited while this call began: repeat the call`);
    const refused = editProblems(stored, spec);
    if (refused.length > 0) throw invalid('InvalidEdit', refused);
    return job;
  };
  makeFolder(folder);
  return whileLocked(folder, () => {
    forget(folder);
    claimFolder(folder, params.fresh);
    return withStudy(folder, apply, async (study) => {
      await study.update();
      return { folder, job: jobWithFailureParts(study.job), givenName: givenName(study.job) };
    });
  });
}

/** Refuses to go on if the folder no longer holds the study that the caller opened, whose parameters it would misread. */
function checked(stored: TuningJob | undefined, opened: TuningJob): TuningJob {
  const name = givenName(opened);
  if (stored?.metadata.uid !== opened.metadata.uid)
    throw new InputError(`the study ${name} has been deleted, or started afresh, since this Study was made`);
  if (!sameJson({ ...stored.spec, steering: undefined }, { ...opened.spec, steering: undefined }))
    throw new InputError(`the study ${name} has been edited since this Study was made: open it again by its name`);
  return stored;
}

async function takeTurn<T extends object>(
  { folder, opened, next, unfinished }: TurnParams,
  work: (study: LocalStudy) => Promise<T>,
): Promise<T & News> {
  if (!existsSync(journalPath(folder))) checked(undefined, opened);
  const wanted = new Set(unfinished);
  const workAndReport = async (study: LocalStudy): Promise<T & News> => {
    checked(study.job, opened);
    const answer = await work(study);
    const { job } = study;
    const trials = job.status?.trials.filter(({ number }) => number >= next || wanted.has(number)) ?? [];
    return {
      ...answer,
      status: job.status && jobWithFailureParts({ ...job, status: { ...job.status, trials } }).status,
    };
  };
  return whileLocked(folder, () => withStudy(folder, (stored) => checked(stored, opened), workAndReport));
}

export function ask(params: TurnParams): Promise<News & { number: number | undefined }> {
  return takeTurn(params, async (study) => ({ number: await study.ask() }));
}

export function tell(params: TurnParams & { number: number; result: string }): Promise<News> {
  return takeTurn(params, (study) => study.tell(params).then(() => ({})));
}

export function news(params: TurnParams): Promise<News> {
  return takeTurn(params, () => Promise.resolve({}));
}
